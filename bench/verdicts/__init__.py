"""Uncertainty budgets, measurements, limits and the decision rules that join them."""

from bench.verdicts.budget import Budget
from bench.verdicts.decision import DecisionRule, Judgement, Limit, Verdict, judge
from bench.verdicts.measurement import Curve, Measurement

__all__ = ["Budget", "Curve", "DecisionRule", "Judgement", "Limit", "Measurement", "Verdict", "judge"]
