"""This module is the command `swaplab verify`."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from swaplab import controller
from swaplab.controller.schemes.verification import (
    describe_run,
    require_repairing,
    require_verifiable,
    verify_scheme,
)
from swaplab.topologies import InputError

from ..analysis.statistics import in_percent
from ..results.folder import OF_VERIFICATION, claim
from ..results.verification import Verification
from . import options
from .output import print_json, progress_bar, say, table, warn

_NOTHING_TO_DELIVER = "No repair was tested: these failures leave no pair connected."


@options.takes(*options.OF_A_PREDICTION)
def verify(
    given: options.Given,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="With sets of failures: save the figures, and a report."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Walk the compiled rules, offline, for every pair under each failure or set of failures.

    With sets, --scheme, --tolerate, --tree and --objective take lists, as in --tolerate 1,2,3.
    """
    if given.failures.of_sets:
        _verify_sets(given, out, as_json)
        return
    if out or any(isinstance(value, list) and value[1:] for value in given.lists.values()):
        raise InputError("--out and lists of values need sets of failures; add --at-once 1")
    require_verifiable(topology := given.topology())
    require_repairing(scheme := given.scheme())
    choices = given.plan_settings
    chosen = given.failures.choose(topology, choices.protect)
    with progress_bar() as progress:
        plan = choices.plan(topology, progress)
        verdict = verify_scheme(plan, scheme, chosen, progress)
    if as_json:
        print_json(describe_run(scheme.name, plan, scheme, verdict))
    else:
        outcomes = verdict.delivered, verdict.cut_off, verdict.dropped, verdict.looped
        titles = "Cases", "Delivered", "Cut off", "Dropped", "Looped"
        say(
            table(titles, [(verdict.cases, *outcomes)]),
            f"{verdict.flows} flow entries and {verdict.groups} groups: "
            f"{verdict.flows / verdict.unprotected_flows:.2f} times the "
            f"{verdict.unprotected_flows} entries of no protection",
            *_shares(verdict),
            *verdict.problems,
            _conclusion(verdict),
        )
    warn([*plan.topology.notes, *plan.notes])
    if not verdict.passed:
        raise Exit(1)


def _verify_sets(given: options.Given, out: Path | None, as_json: bool) -> None:
    from ..runs.verification import store_verification, verify_all  # slow to import

    topology = given.topology()
    with ExitStack() as even_if_unsaved, claim(out, OF_VERIFICATION), progress_bar() as progress:
        document = verify_all(topology, given.lists, given.failures, given.command, progress)
        even_if_unsaved.callback(_print_sets, document, as_json)
        if out:
            store_verification(out, document)
    if out and not as_json:
        say(f"Saved in {out}; open {out / 'report.html'}")
    if not document["passed"]:
        raise Exit(1)


def _print_sets(document: Verification, as_json: bool) -> None:
    if as_json:
        print_json(document if document["runs"][1:] else document["runs"][0])
    else:
        say(*_set_lines(document))
    warn(document["notes"])


def _set_lines(document: Verification) -> Iterator[str]:
    from ..report import verification_tables as tables

    runs = document["runs"]
    for lines in (tables.group_lines(runs), tables.count_lines(runs), tables.scheme_lines(runs)):
        if lines:
            titles, *rows = (line if runs[1:] else line[1:] for line in lines)
            yield table(titles, rows)
    for run in runs:
        if (defeat := run["smallest_defeat"]) and not (runs[1:] and run["passed"]):
            yield (
                f"{run['label']}: with {tables.describe_links(defeat)}, {defeat['source']} to "
                f"{defeat['target']} is {defeat['fate']}: {' -> '.join(defeat['path'])}"
            )
        if loops := run["loops_without_path"]:
            yield f"{run['label']}: in {loops:,} more case(s), packets loop that have no path left."
    if broken := tables.broken_promises(runs):
        yield from (f"FAILED: {line}" for line in broken)
    elif all(run["delivery"] is None for run in runs):
        yield _NOTHING_TO_DELIVER
    else:
        unjudged = [run["label"] for run in runs if not run["promise"]["cases"]]
        yield from (f"Not judged: {name} promises nothing under these sets." for name in unjudged)
        if len(unjudged) < len(runs):
            among = " in this sample of the sets" if tables.is_sample(runs) else ""
            yield f"Passed: no scheme breaks what it promises{among}."


def _conclusion(verdict: controller.Verdict) -> str:
    if not verdict.passed:
        return f"FAILED: {verdict.dropped} dropped, {verdict.looped} looped."
    if not verdict.delivered:
        return _NOTHING_TO_DELIVER
    if verdict.coverage is None:
        return "No repair was tested: these failures touch no pair that stays connected."
    return "Passed: every connected pair is delivered, and nothing loops."


def _shares(verdict: controller.Verdict) -> Iterator[str]:
    for share, what in (
        (verdict.coverage, "Coverage: {}% of the touched cases that stay connected are delivered"),
        (
            verdict.router_coverage,
            "Router coverage: {}% of (router, destination) pairs have a backup",
        ),
    ):
        if share is not None:
            yield what.format(f"{in_percent(share, 1):.1f}")
    if verdict.delivery is not None and verdict.mean_stretch:
        yield (
            f"Delivery: {in_percent(verdict.delivery, 1):.1f}% of all cases that stay connected, "
            f"with a mean stretch of {verdict.mean_stretch:.3f} and a worst of "
            f"{verdict.worst_stretch:.2f}"
        )
