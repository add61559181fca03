"""The statement of an invasion, its dynamics, its plain evaluator, and its Pyomo model."""
