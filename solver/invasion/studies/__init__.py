"""The questions that managers ask of an invasion, beyond one schedule."""
