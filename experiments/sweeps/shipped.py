"""Find a sweep file, perhaps among those that come with swaplab."""

from pathlib import Path

from swaplab.topologies.errors import require_choice

_PREFIX = "sweep:"


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def sweep_file(source: str) -> Path:
    if not source.casefold().startswith(_PREFIX):
        return Path(source)
    name = source[len(_PREFIX) :].casefold()
    require_choice("sweep", name, shipped())
    return shipped()[name]
