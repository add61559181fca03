"""The questions that managers ask of an invasion, from one schedule to a search for new patches."""
