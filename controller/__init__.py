"""This package turns a topology into a plan and rules. `docs/python.md` lists its public names."""

from .planning.plan import Plan
from .planning.planner import make_plan
from .planning.recompute import compare_recompute
from .planning.traffic_setup import add_demands
from .schemes.interfaces import FailoverScheme, SegmentScheme
from .schemes.verdict import SetVerdict, Verdict
from .schemes.verification import verify

__all__ = [
    "FailoverScheme",
    "Plan",
    "SegmentScheme",
    "SetVerdict",
    "Verdict",
    "add_demands",
    "compare_recompute",
    "make_plan",
    "verify",
]
