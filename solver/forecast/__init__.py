"""Learn the spread from dated records, and test it on periods that it has not seen."""
