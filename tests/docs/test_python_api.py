"""The examples of docs/python.md run, and its reference has the real names and signatures."""

import inspect
import re
from importlib import import_module

import pytest

from tests.support.manual import blocks_of, prose_of

PAGE = "docs/python.md"
EXAMPLES = [
    pytest.param(
        code,
        shown,
        id=f"example {number}",
        marks=[pytest.mark.emulation] if "swaplab.experiments" in code else [],
    )
    for number, (code, shown) in enumerate(
        zip(blocks_of(PAGE, "python"), blocks_of(PAGE, "text"), strict=True), 1
    )
]


@pytest.mark.parametrize(("code", "shown"), EXAMPLES)
def test_an_example_prints_what_the_page_shows(capsys, code, shown):
    exec(code, {})
    assert capsys.readouterr().out == shown


def as_written(name, value):
    """Return a class's name, or a function's signature without its types."""
    if inspect.isclass(value):
        return name
    parameters = inspect.signature(value).parameters.values()
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    return name + re.sub(r"<function (\w+) at \w+>", r"\1", str(bare))


@pytest.mark.parametrize("package", ["topologies", "controller", "experiments"])
def test_the_reference_has_every_public_name_with_its_signature(package):
    module = import_module(f"swaplab.{package}")
    section = prose_of(PAGE).partition(f"### {module.__name__}\n")[2].partition("\n#")[0]
    listed = re.findall(r"^\| `(.+?)` \|", section, re.MULTILINE)
    real = [as_written(name, getattr(module, name)) for name in module.__all__]
    assert sorted(listed) == sorted(real)
