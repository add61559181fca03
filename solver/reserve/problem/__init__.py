"""The statement of a reserve or a zoning, its plain evaluator, and its Pyomo model."""
