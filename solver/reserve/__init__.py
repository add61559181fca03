"""Reserve selection: the models D2, R2 and R3."""
