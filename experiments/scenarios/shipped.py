"""This module finds the scenarios and sweeps that come with swaplab."""

from pathlib import Path

from swaplab.topologies.errors import require_choice


def shipped(kind: str) -> dict[str, Path]:
    """Return the files of the kind `scenario` or `sweep`, by name."""
    folder = Path(__file__).parents[1] / f"{kind}s"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def shipped_file(kind: str, source: str) -> Path | None:
    """Return the file that `scenario:NAME` or `sweep:NAME` stands for, and None for other text."""
    prefix, colon, name = source.casefold().partition(":")
    if prefix != kind or not colon:
        return None
    require_choice(kind, name, shipped(kind))
    return shipped(kind)[name]


def scenario_file(source: str) -> Path | None:
    """Return the scenario that an argument names, or None if it names a topology."""
    return Path(source) if source.casefold().endswith(".toml") else shipped_file("scenario", source)
