"""What a network is, and where one comes from. `docs/python.md` lists the public names."""

from .errors import InputError
from .loader import load
from .model import Topology
from .networkx_graphs import from_networkx, to_networkx

__all__ = ["InputError", "Topology", "from_networkx", "load", "to_networkx"]
