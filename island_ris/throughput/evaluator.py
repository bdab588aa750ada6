"""The evaluator, under the name by which the job's modules know it."""

from island_ris.objective.evaluator import Evaluator

__all__ = ["Evaluator"]
