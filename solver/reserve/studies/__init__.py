"""The questions that planners ask, each answered by one solve or by many."""
