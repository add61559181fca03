"""Tables as people save them: targets, amounts, limits, links and zones."""
