"""What a measurement's `quality` says of whether to trust it."""

from .results import Quality

OVERLOADED_CPU = 0.9
_CLOCK_TOLERANCE_MS = 0.1
_STEAL_TOLERANCE = 0.1


def probing_fault(quality: Quality) -> str | None:
    """Return why the probes' records cannot be trusted, or None if they can."""
    if quality["relay_drops"]:
        return f"the links had no room for {quality['relay_drops']} frame(s)"
    if quality["capture_drops"]:
        return f"the capture dropped {quality['capture_drops']} frame(s)"
    if quality["late_probes"]:
        return "probes were still under way after the wait for them had ended"
    if quality["clock_step_ms"] > _CLOCK_TOLERANCE_MS:
        return f"the clock was stepped by {quality['clock_step_ms']:g} ms"
    return None


def bfd_fault(quality: Quality) -> str | None:
    """Return a complaint if BFD took a live link for dead, so that more failed than was meant."""
    alarms = quality["false_alarms"]
    return f"BFD raised {alarms} false alarm(s)" if alarms else None


def disturbance(quality: Quality, real_time: bool) -> str | None:
    """Return why the records, though true, may say more of the machine than of the network."""
    if (stolen := quality["cpu_stolen"] or 0) > _STEAL_TOLERANCE:
        return f"the hypervisor took {stolen:.0%} of the CPU"
    # With priority, a busy CPU may be other work that gave way, or ours, which would recur.
    if (busy := quality["cpu_busy"] or 0) > OVERLOADED_CPU and not real_time:
        return f"the CPU was {busy:.0%} busy, and probes had no priority"
    return None
