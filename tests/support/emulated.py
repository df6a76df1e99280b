"""What the emulation tests share."""

from swaplab.experiments.spec.settings import RUN_SETTINGS
from swaplab.experiments.testbed.sandbox import sandbox


def scene(name, *arguments, module="tests.support.scenes.testbed"):
    with sandbox(f"{module}:{name}", *arguments) as values:
        (value,) = values
    return value


def flows_of(result):
    return [flow for failure in result["failures"] for flow in failure["flows"]]


def assert_as_declared(result):
    """Hold that a result would be read again, and has no key that its types lack."""
    # The scenes import this module too, and Pydantic is slow to import.
    from pydantic import TypeAdapter

    from swaplab.experiments.analysis.results import Result
    from swaplab.experiments.results.references import check_result
    from swaplab.experiments.results.validation import validated

    check_result(validated(Result, result))
    declared = TypeAdapter(Result).validate_python(result)  # this drops unknown keys
    declared["settings"] |= {n: v for n, v in result["settings"].items() if n in RUN_SETTINGS}
    assert declared == result


def assert_as_predicted(result):
    """For the scheme `swap`."""
    assert result["complete"] and result["summary"]["passed"]
    assert flows_of(result)
    assert_as_declared(result)
    swapped = ["swapped"] if result["settings"]["activate"] else []
    for flow in flows_of(result):
        assert list(flow["phases"]) == ["before", "repair", *swapped, "restored"]
        for name, phase in flow["phases"].items():
            assert phase["links"] == phase["predicted_links"]
            assert (phase["path"] is None) == (name in ("repair", "swapped") and flow["cut_off"])
            if phase["path"]:
                assert phase["delay_ms"] > phase["predicted_delay_ms"]
                assert phase["stretch"] == phase["predicted_stretch"] >= 1
        assert flow["phases"]["repair"]["links"] != flow["phases"]["before"]["links"]
    if swapped:
        has_values = any(trial["kind"] != "set" for trial in result["failures"])
        assert bool(result["summary"]["values"]) == has_values
        assert not result["summary"]["value_mismatches"]
        for event in ("activation", "reversion"):
            probes = result["summary"]["events"][event]
            assert probes["sent"] and (probes["lost"], probes["looped"]) == (0, 0)


def mismatches(trial):
    phases = (phase for flow in trial["flows"] for phase in flow["phases"].values())
    return sum(phase["matches"] is False for phase in phases)
