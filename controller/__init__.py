"""From a topology to a plan and to rules. `docs/python.md` lists the public names."""

from .plan import Plan
from .planner import make_plan
from .rules.verify import Verdict, verify

__all__ = ["Plan", "Verdict", "make_plan", "verify"]
