"""This package defines networks and loads them. `docs/python.md` lists its public names."""

from .errors import InputError
from .loader import load
from .model import Topology
from .networkx_graphs import from_networkx, to_networkx

__all__ = ["InputError", "Topology", "from_networkx", "load", "to_networkx"]
