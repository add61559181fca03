"""Tools for developers: the sample, the zip and the reference."""
