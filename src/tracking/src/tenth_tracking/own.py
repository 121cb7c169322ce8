"""A user's steering law, from a Python file that defines `steer(situation)`.

Each further argument of `steer` whose default is a float is a gain: the setting
`tracking.own.NAME`. Reading the file runs none of it. Each `load` runs it afresh, so a law that
keeps state starts every drive alike.
"""

from __future__ import annotations

import ast
import math
import sys
import traceback
from dataclasses import asdict, dataclass, make_dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, Callable, ClassVar, Iterator

from tenth_core.errors import InputError
from tenth_core.files.text import about, read_text
from tenth_core.parameters import parameter
from tenth_tracking.situation import Situation

OWN = "own"  # the value of `tracking.tracker` that selects the file's law
TRACKER_FAILED = "tracker_failed"  # the fault of a tracker whose law raised a `LawError`
_LAW, _CHECK, _MODULE = "steer", "_tenth_angle", "tenth_own_tracker"
_LARGEST_GAIN = 1e6


class LawError(Exception):
    """The user's law raised, or gave no angle. The message names the file and the line."""


@dataclass(frozen=True)
class OwnTracker:
    """The file's gains are the fields of a subclass, which `read_tracker` makes."""

    path: ClassVar[str] = ""
    source: ClassVar[str] = ""

    def __reduce__(self) -> tuple[Any, ...]:
        """The source travels too, since a cluster's worker has none of the caller's files."""
        return (_rebuilt, (self.path, self.source, asdict(self))) if self.path else (OwnTracker, ())

    def load(self) -> Callable[[Situation, OwnTracker], float]:
        """Run the file, and give its law in the form of the built-in ones."""
        path, module = self.path, ModuleType(_MODULE)
        if not path:
            raise InputError(f"tracking.tracker is {OWN}, which needs --tracker FILE.py")
        vars(module).update({"__file__": path, _CHECK: _angle})
        sys.modules[_MODULE] = module  # dataclasses look their module up
        if (folder := str(Path(path).parent)) not in sys.path:
            sys.path.append(folder)  # for the files beside it
        try:
            tree = _with_checked_returns(ast.parse(self.source, path))
            exec(compile(tree, path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(_located(error, path)) from None
        law = getattr(module, _LAW, None)
        if not callable(law):
            raise InputError(f"{path}: it defines no function {_LAW}(situation)")
        first_line = getattr(getattr(law, "__code__", None), "co_firstlineno", None)

        def steer(situation: Situation, gains: OwnTracker) -> float:
            try:
                return _angle(law(situation, **vars(gains)))
            except (Exception, SystemExit) as error:
                raise LawError(_located(error, path, first_line)) from None

        return steer


def is_tracker_file(name: str) -> bool:
    return name.lower().endswith(".py")


def read_tracker(path: Path) -> OwnTracker:
    """The file's law, with its gains at their defaults."""
    with about(path):
        source = read_text(path)
    return _class_of(str(path.absolute()), source)()


def _rebuilt(path: str, source: str, gains: dict[str, float]) -> OwnTracker:
    return _class_of(path, source)(**gains)


@lru_cache(maxsize=None)
def _class_of(path: str, source: str) -> type[OwnTracker]:
    try:
        law = _definition(ast.parse(source, path))
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(_located(error, path)) from None
    gains = [
        (name, float, parameter(value, -_LARGEST_GAIN, _LARGEST_GAIN, f"A gain of {path}"))
        for name, value in (_gains(law) if law else ())
    ]
    kept = {"path": path, "source": source}
    for name, *_ in gains:
        if name in (*kept, "load"):
            raise InputError(f"{path}: a gain cannot be called {name}")
    return make_dataclass("OwnTracker", gains, bases=(OwnTracker,), namespace=kept, frozen=True)


def _definition(tree: ast.Module) -> ast.FunctionDef | None:
    functions = (each for each in reversed(tree.body) if isinstance(each, ast.FunctionDef))
    return next((each for each in functions if each.name == _LAW), None)


def _gains(law: ast.FunctionDef) -> Iterator[tuple[str, float]]:
    given = law.args
    optional = given.args[max(len(given.args) - len(given.defaults), 0) :]
    for argument, default in zip(
        [*optional, *given.kwonlyargs],
        [*given.defaults[len(given.defaults) - len(optional) :], *given.kw_defaults],
    ):
        try:
            value = ast.literal_eval(default) if default else None
        except (ValueError, TypeError):
            continue
        if isinstance(value, float):  # a whole number may be a count, which a tuner would break
            yield argument.arg, value


def _with_checked_returns(tree: ast.Module) -> ast.Module:
    """Check the angle at each `return` of a plain law, so that a NaN has a line to its name."""
    law = _definition(tree)
    pending: list[ast.AST] = [*law.body] if law and not law.decorator_list else []
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Return):
            value = node.value or ast.Constant(None)
            node.value = ast.copy_location(
                ast.Call(ast.Name(_CHECK, ast.Load()), [value], []), node
            )
        elif not isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)):
            pending.extend(ast.iter_child_nodes(node))
    return ast.fix_missing_locations(tree)


def _angle(value: Any) -> float:
    try:
        angle = math.nan if isinstance(value, (str, bytes, complex)) else float(value)
    except (TypeError, ValueError):
        angle = math.nan
    if not math.isfinite(angle):
        raise LawError(f"{_LAW} returned {value!r:.60}, which is no angle")
    return angle


def _located(error: BaseException, path: str, line: int | None = None) -> str:
    """The error, after the last line of the user's file that it passed through."""
    lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == path]
    what = str(error) if isinstance(error, LawError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename == path:
        lines, what = [error.lineno], f"SyntaxError: {error.msg}"
    line = lines[-1] if lines else line
    return f"{path}{f', line {line}' if line else ''}: {' '.join(what.splitlines())}"
