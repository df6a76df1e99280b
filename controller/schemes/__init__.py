"""This package holds the ways to reroute, one module each. `docs/schemes.md` describes them."""

from swaplab.topologies.errors import require_choice

from ..planning.plan import Plan
from .frr import Frr
from .lfa import Lfa
from .reactive import Reactive
from .scheme import Scheme
from .swap import Swap
from .ti_lfa import TiLfa

DEFAULT_SCHEME = Swap.name
SCHEMES: dict[str, type[Scheme]] = {
    scheme.name: scheme for scheme in (Swap, Reactive, Lfa, TiLfa, Frr, Scheme)
}


def scheme_class(name: str) -> type[Scheme]:
    """Return what is known of a stored result's scheme. An unknown one promises nothing."""
    return SCHEMES.get(name, Scheme)


def make_scheme(name: str, plan: Plan) -> Scheme:
    """Return the named scheme for a plan. Refuse one that is unknown or does not fit the plan."""
    require_choice("scheme", name, SCHEMES)
    return SCHEMES[name](plan)
