"""Speed and memory measurements, and the paper's experiments."""
