"""Tell a scenario from a topology, and find the ones that come with swaplab."""

from pathlib import Path

from swaplab.topologies.errors import require_choice

_PREFIX = "scenario:"


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def scenario_file(source: str) -> Path | None:
    if source.casefold().endswith(".toml"):
        return Path(source)
    if not source.casefold().startswith(_PREFIX):
        return None
    name = source[len(_PREFIX) :].casefold()
    require_choice("scenario", name, shipped())
    return shipped()[name]
