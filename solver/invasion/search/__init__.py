"""The search for one schedule and its proof."""
