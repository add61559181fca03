"""Processing parameters: made from the options' declarations, and checked against them."""

from .checks import first_problem, given, refusal
from .define import parameters_of

__all__ = ["first_problem", "given", "parameters_of", "refusal"]
