"""Emulate, fail and measure. `docs/python.md` lists the public names."""

from .errors import ExperimentError
from .runner import run

__all__ = ["ExperimentError", "run"]
