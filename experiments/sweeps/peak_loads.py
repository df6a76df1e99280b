"""The columns of a sweep that give the predicted losses and peaks of its demands."""

import statistics
from collections.abc import Mapping, Sequence

from swaplab.controller.planning.failures import AnyFailure
from swaplab.controller.schemes.link_loads import LinkLoads
from swaplab.controller.schemes.predictor import Predictor

from ..analysis.lost_traffic import LostTraffic, loss_totals, lost_of, total_demand
from ..analysis.peaks import Peak, height, peak_of
from .aggregates import share
from .jobs import Cells


def peak_cells(predictor: Predictor, tried: Mapping[str, Sequence[AnyFailure]]) -> dict[str, Cells]:
    """Return what the repair loses and the highest peak of each phase, for each kind of failure."""
    model = LinkLoads(predictor)
    intact, total = peak_of(predictor.topology, model.intact), total_demand(predictor.plan)
    cells: dict[str, Cells] = {}
    for kind, failures in tried.items():
        peaks: dict[str, list[Peak]] = {"intact": [intact]}
        lost: list[LostTraffic] = []
        for phases in model.under(failures):
            for phase, loads in phases.items():
                peaks.setdefault(phase, []).append(peak_of(predictor.topology, loads))
            lost.append(lost_of(phases["repair"], total))
        mean = statistics.fmean(map(height, peaks["repair"]))
        cells[kind] = {f"predicted_repair_{name}": own for name, own in loss_totals(lost).items()}
        cells[kind]["predicted_repair_peak_over_intact_mean"] = share(mean, height(intact))
        for name, own in peaks.items():
            cells[kind] |= {
                f"predicted_{name}_peak_load": max(peak["peak_load"] for peak in own),
                f"predicted_{name}_peak_utilisation": max(own, key=height)["peak_utilisation"],
            }
    return cells
