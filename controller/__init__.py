"""From a topology to a plan and to rules. `docs/python.md` lists the public names."""

from .plan import Plan
from .planner import make_plan
from .recompute import compare_recompute
from .rules.verify import Verdict, verify

__all__ = ["Plan", "Verdict", "compare_recompute", "make_plan", "verify"]
