"""The search for one plan and its proof."""
