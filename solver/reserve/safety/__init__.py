"""The kinds of safety: what may go wrong with the estimates, and what a plan then secures."""
