"""What a scheme is like is asked of the scheme, and never concluded from its name."""

import re
from pathlib import Path

from swaplab.controller.schemes import SCHEMES, known_scheme
from swaplab.controller.schemes.fabrics import Recovery

CHECKOUT = Path(__file__).parents[3]


def test_no_source_compares_a_scheme_with_a_name():
    names = "|".join(map(re.escape, SCHEMES))
    comparison = re.compile(rf"""scheme\S* (?:[=!]==?|in|not in) [(\[{{]?["'](?:{names})["']""")
    assert comparison.search('settings["scheme"] != "swap"')
    folders = (CHECKOUT / name for name in ("controller", "experiments"))
    sources = [path for folder in folders for path in folder.rglob("*.[pj][ys]")]
    assert len(sources) > 100
    assert [path.name for path in sources if comparison.search(path.read_text())] == []


def test_the_scheme_of_a_result_from_elsewhere_promises_nothing():
    unknown, swap = known_scheme("someone-elses"), known_scheme("swap")
    assert not unknown.uses_swaps and swap.uses_swaps
    assert (unknown.fabric.recovery, unknown.fabric.needs) == (Recovery.PROTECTION, ())
