"""Read and write the projects of Marxan, and of Marxan with Zones."""
