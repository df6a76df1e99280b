"""This module verifies one or more schemes under the same sets of failures, and stores that."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from swaplab.controller.planning.failure_sets import FailureChoice
from swaplab.controller.planning.progress import Progress, labelled
from swaplab.controller.schemes.verification import (
    describe_run,
    require_repairing,
    require_verifiable,
    sets_to_verify,
    verify_scheme,
)
from swaplab.topologies import Topology

from ..results.files import as_json
from ..results.folder import REPORT, store
from ..results.verification import FORMAT, VERIFICATION, Verification
from ..scenarios.expansion import as_lists, given_schemes, methods, schemes_of
from ..spec.run_names import run_names
from ..spec.settings import PLAN_SETTINGS, PlanSettings


def store_verification(out: Path, document: Verification) -> None:
    """Write the document, its table and its page into a folder that has been claimed."""
    from ..report.verification_page import verification_page  # slow to import
    from ..report.verification_tables import verification_csv

    table, page = verification_csv(document), verification_page(document)
    store(out, {VERIFICATION: as_json(document), "verification.csv": table, REPORT: page})


def verify_all(
    topology: Topology,
    flags: Mapping[str, Any],
    choice: FailureChoice,
    command: list[str],
    progress: Progress,
) -> Verification:
    """Return the verdict on each combination that the flags list."""
    require_verifiable(topology)
    destinations = 1 if "root" in flags else len(topology.nodes)
    protect = flags.get("protect", PlanSettings.protect)
    chosen = sets_to_verify(topology, choice, protect, destinations)
    flags, given = given_schemes(flags)
    lists = as_lists(flags)
    schemes = schemes_of(lists, given).values()
    for scheme in schemes:
        require_repairing(scheme)
    variants = list(methods({n: own for n, own in lists.items() if n in PLAN_SETTINGS}, schemes))
    names = run_names([asdict(choices) | {"scheme": scheme.name} for choices, scheme in variants])
    plan_for = cache(lambda choices: choices.plan(topology, progress))
    plans = [plan_for(choices) for choices, _ in variants]  # so that none is refused late
    runs: list[Any] = [
        describe_run(
            name, plan, scheme, verify_scheme(plan, scheme, chosen, labelled(progress, name))
        )
        for plan, (_, scheme), name in zip(plans, variants, names, strict=True)
    ]
    notes = [*topology.notes, *(note for plan in plans for note in plan.notes), *chosen.notes]
    return {
        "format": FORMAT,
        "command": command,
        "topology": topology.name,
        "sets": {
            "at_once": None if choice.at_once is None else str(choice.at_once),
            "sample": choice.sample,
            "groups": None if choice.groups is None else os.fspath(choice.groups),
            "radius": choice.radius,
            "seed": choice.seed,
        },
        "passed": all(run["passed"] for run in runs),
        "runs": runs,
        "notes": list(dict.fromkeys(notes)),
    }
