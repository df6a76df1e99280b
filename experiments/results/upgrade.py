"""The migration of a stored result to today's format. Its file is never written to.

Format 1 took the statistics of outage over the timed streams alone, and a timeline had none. What
was measured stays as it is.
"""

from typing import Final

from ..analysis.load_summary import summarise_traffic
from ..analysis.results import FORMAT, Result
from ..analysis.summary import summarise, summarise_timeline

_COUNTS: Final = "failures", "flows", "repaired", "cut_off"
_OUTAGES: Final = "within_50_ms", "outage_ms", "in_flight_ms", "reaction_ms"


def upgrade(result: Result) -> Result:
    """Return a validated result, or one made from a journal, changed in place."""
    if result["format"] == 1:
        stored, timeline = result["summary"], result["timeline"]
        today = summarise_timeline(timeline) if timeline else summarise(result["failures"])
        for name in (*_COUNTS, *_OUTAGES):
            stored[name] = today[name]
        if "traffic" in stored:
            stored["traffic"] = summarise_traffic(result["failures"], result["demands"])
        result["format"], result["sample_prefers_short_paths"] = FORMAT, True
    return result
