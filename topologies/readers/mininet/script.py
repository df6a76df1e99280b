"""Running a Mininet script up to its prompt, without starting its network.

The network is that of the moment when it would start. What follows may only set up the hosts.
"""

import inspect
import random
import re
import sys
import threading
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from ...children.no_commands import before_any_effect, forbid_commands
from ...children.serving import answer
from ...children.users_code import users_code
from ...errors import InputError, require_choice
from . import modules
from .stand_in import record

_PYTHON_2 = re.compile(
    r"Missing parentheses in call|TabError|multiple exception types|leading zeros in decimal"
    r"|name '(?:xrange|raw_input|unicode|basestring|long|execfile|reduce)' is not defined"
    r"|no attribute '(?:iter(?:items|keys|values)|has_key|maxint)'"
    r"|'float' object cannot be interpreted|indices must be integers.*float"
    r"|'(?:dict_keys|dict_values|map|filter|zip)' object (?:is not subscriptable|has no)"
    r"|No module named '(?:ConfigParser|urllib2|httplib|sets|thread|commands|Tkinter|Queue)'"
)
_built_in: dict[str, Any] = {}
_AFTER_START_S = 1  # many a script ends in an endless loop


def prepare() -> None:
    """Put the stand-ins in the place of Mininet's modules."""
    try:
        _built_in.update(modules.install())
    except ImportError as error:
        raise InputError(f"a Topo or script needs Mininet, which does not load: {error}") from None


def read(sources: dict[str, str], topo: str | None, flag: str, place: str) -> None:
    """Answer with the nodes, links and notes of the network that the files and `topo` make.

    `flag` is how the caller writes the setting `topo`, and `place` names the input as a whole.
    """
    _Script(sources, topo, flag, place).run()


class _Script:
    def __init__(self, sources: dict[str, str], topo: str | None, flag: str, place: str) -> None:
        self.sources, self.topo, self.flag, self.place = sources, topo, flag, place
        self.name = topo or ",".join(sources)
        self.modules: list[dict[str, Any]] = []
        self.is_chosen = False
        self.commands = forbid_commands()
        self.seeded = random.getstate()
        self.conclude: Callable[..., NoReturn] | None = None
        """What answers, once the network has started."""
        record.on_start, record.on_prompt = self._started, self._prompted

    def line(self) -> str:
        """Return the last line of the user's files that is running."""
        frames = [frame for frame in traceback.extract_stack() if frame.filename in self.sources]
        return f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else self.place

    def run(self) -> NoReturn:
        """Try the ways in which a script can state a network, from the most explicit on."""
        self._run_files("custom")
        if self.topo is not None or self._topos():
            self._build(self._topos())
        if not record.links and any("__main__" in code for code in self.sources.values()):
            self._run_files("__main__")
        made = [net for net in record.networks if net.topo or net.nameToNode]
        made = made or record.topos
        if len(made) == 1 or (record.links and not made):
            self._finish(made[0] if made else None)
        self._build(self._builders(only_likely=True))

    def _run_files(self, name: str) -> None:
        record.clear()
        self.modules.clear()
        self.commands.clear()
        random.seed(0)
        self.seeded = random.getstate()
        for file, code in self.sources.items():
            module = sys.modules[name] = types.ModuleType(name)
            module.__file__, sys.argv = file, [file]
            sys.path.insert(0, str(Path(file).absolute().parent))
            self.modules.append(vars(module))
            with self._users_code(file):
                try:
                    exec(compile(code, file, "exec", dont_inherit=True), vars(module))
                except SystemExit as ending:
                    if ending.code or not (record.links or record.topos):
                        raise
        for thread in threading.enumerate():  # which may still be adding links
            if thread is not threading.current_thread() and not thread.daemon:
                thread.join()

    def _topos(self) -> dict[str, Any]:
        tables = (names.get("topos") for names in self.modules)
        return {str(k): v for table in tables if isinstance(table, dict) for k, v in table.items()}

    def _builders(self, *, only_likely: bool) -> dict[str, Any]:
        """Return the files' own `Topo` classes and functions, or those likely to build it."""
        own: dict[str, Any] = {
            name: value
            for names in self.modules
            for name, value in names.items()
            if (inspect.isfunction(value) or inspect.isclass(value))
            and value.__module__ == names["__name__"]
        }
        classes = {name: value for name, value in own.items() if modules.is_network_class(value)}
        functions = {name: value for name, value in own.items() if inspect.isfunction(value)}
        if not only_likely:
            return classes | functions
        bases = {base for value in classes.values() for base in value.__mro__[1:]}
        return {
            name: value
            for name, value in classes.items()
            if value not in bases or vars(value).keys() & {"build", "__init__"}
        } or {
            name: function
            for name, function in functions.items()
            if "Mininet" in function.__code__.co_names
        }

    def _build(self, choices: dict[str, Any]) -> NoReturn:
        self.is_chosen, files = True, ",".join(self.sources)
        known = self._builders(only_likely=False) | _built_in | choices
        offered = choices or self._builders(only_likely=True)
        if self.sources and not offered and (self.topo or "").partition(",")[0] not in known:
            raise InputError(
                f"{files} defines no topos and no Topo class, and builds no network; "
                "end it with topos = {'mytopo': MyTopo}"
            )
        if self.topo is None and len(choices) > 1:
            raise InputError(f"{files} needs {self.flag}; choose from {', '.join(choices)}")
        self.name = self.topo if self.topo is not None else next(iter(choices))
        if (name := self.name.partition(",")[0]) not in known:
            require_choice(self.flag, name, _built_in | offered)
        record.clear()
        with self._users_code(self.place):
            built = sys.modules["mininet.util"].buildTopo(known, self.name)
        made = record.networks
        if not modules.is_network_class(type(built)) and len(made) != 1:
            raise InputError(f"{self.place} gives a {type(built).__name__}, not a Mininet Topo")
        self._finish(built if modules.is_network_class(type(built)) else made[0])

    def _started(self, network: object) -> None:
        """Note the network, and let the script go on for as long as it changes nothing outside."""
        if self.conclude:
            return
        try:
            if self.topo is not None and not self.is_chosen:
                self._build(self._topos())
            note = f"the script is read up to {self.line()}, where it would start the network"
            if later := self._later_change():
                note += f"; the change to the network at {later} is left out"
            self.conclude = self._conclusion(network, note)
        except InputError as error:
            answer(error)
        conclude = self.conclude
        before_any_effect(lambda: conclude(f"{self.line()}, where it would write or send"))
        threading.Timer(_AFTER_START_S, conclude).start()

    def _prompted(self, network: object) -> NoReturn:
        """Answer from within the script, so that none of its handlers runs."""
        self._started(network)
        assert self.conclude
        self.conclude()

    def _later_change(self) -> str | None:
        """Return a line that adds or deletes a link, and lies ahead in a running function."""
        for frame, now in traceback.walk_stack(inspect.currentframe()):
            file = frame.f_code.co_filename
            ahead = {line for _, _, line in frame.f_code.co_lines() if line and line > now}
            for number, line in enumerate(self.sources.get(file, "").split("\n"), 1):
                if number in ahead and re.search(r"\.(?:add|del)(?:Link|Switch)", line):
                    return f"{file}, line {number}"
        return None

    def _finish(self, network: object) -> NoReturn:
        self._conclusion(network)()

    def _conclusion(self, network: object, *notes: str) -> Callable[..., NoReturn]:
        """Return what answers with the network as it is now, and the hosts as they are then."""
        from .network import Started  # which needs the stand-ins in place

        with self._users_code(self.place):
            started = Started(network)
        if commands := [*self.commands, *record.commands]:
            notes += (f"did not run its {len(commands)} command(s), such as {commands[0][:60]!r}",)
        if self.sources and random.getstate() != self.seeded:
            notes += ("the script uses random numbers; unless it seeds them, their seed is 0",)
        found, once = {"name": self.name, **started.graph, "notes": notes}, threading.RLock()

        def conclude(*early_ends: str) -> NoReturn:
            with once:
                record.commands += self.commands
                cut_short = (f"the hosts are set up only as far as {end}" for end in early_ends)
                answer(found | {"wiring": started.wiring(*cut_short)})

        return conclude

    @contextmanager
    def _users_code(self, place: str) -> Iterator[None]:
        try:
            with users_code(place, self.sources):
                yield
        except InputError as error:
            if self.conclude:  # what fails now may only have missed a running network
                self.conclude(str(error))
            raise InputError(f"{error}{self._advice(error)}") from None
        if self.conclude:
            self.conclude()

    def _advice(self, error: InputError) -> str:
        cause = error.__cause__
        code = isinstance(cause, SyntaxError) and cause.text
        if re.search(r"\bprint\b *[^ (]", code or "") or _PYTHON_2.search(str(error)):
            return "; this looks like Python 2, so convert it to Python 3"
        if isinstance(cause, ModuleNotFoundError):
            return f"; install it for swaplab's Python with `{sys.executable} -m pip install NAME`"
        if isinstance(cause, EOFError):
            return "; the script asks for input, so write the answer into it"
        if isinstance(cause, MemoryError):
            return "; the network is too large for the limit of memory"
        builders = self._builders(only_likely=True)
        needs_arguments = isinstance(cause, TypeError | IndexError | SystemExit)
        if needs_arguments and builders and self.topo is None and not self._topos():
            return f"; to give arguments, use {self.flag} {next(iter(builders))},ARG"
        if needs_arguments and any(re.search("argv|parse_args", c) for c in self.sources.values()):
            return "; the script gets no arguments, so give them defaults"
        return ""
