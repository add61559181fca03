"""The use cases: each reads its problem, solves it, and describes the result."""
