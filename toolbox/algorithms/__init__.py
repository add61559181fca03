"""One algorithm to a file. Each declares its parameters, and the worker does its job."""
