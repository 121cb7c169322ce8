"""Keeps compiled kernels on disk, each under a hash of all that went into it.

numba's own cache goes by the time of one source file. So it misses a change in a kernel that is
called from another file, and compiles again when only the time has changed, as in an image's layer.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Iterator

import numba
import numpy as np
from numba.core import caching, serialize, types
from numba.core.runtime import rtsys


class KernelCache(caching.FunctionCache):
    """In `NUMBA_CACHE_DIR`; or beside the sources, or else among the user's caches."""

    def __init__(self, function: Any, options: object) -> None:
        super().__init__(function)
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or self.cache_path)
        self._cache_file = _Files(folder, function, options)  # type: ignore[assignment]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Without first importing numba's compiler, which takes half a second."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():  # type: ignore[attr-defined]
            return self._load_overload(sig, target_context)  # type: ignore[attr-defined]


class _Files:
    """One file for each set of argument types, so that processes can compile side by side."""

    def __init__(self, folder: Path, function: Any, options: object) -> None:
        self._folder, self._function, self._options = folder, function, options

    def load(self, key: Any) -> object:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: Any, compiled: object) -> None:
        with contextlib.suppress(OSError):  # on a full disk it is compiled each time
            with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as file:
                file.write(serialize.dumps(compiled))
            os.chmod(file.name, 0o644)
            os.replace(file.name, self._path(key))

    def flush(self) -> None:
        """Nothing goes stale."""

    def _path(self, key: Any) -> Path:
        arguments, processor, _ = key
        tools = (sys.version_info[:2], numba.__version__, np.__version__, processor, self._options)
        facts = (tools, [_layout(each) for each in arguments], list(_recipe(self._function, set())))
        digest = hashlib.sha256(repr(facts).encode()).hexdigest()[:20]
        return self._folder / f"{self._function.__name__}-{digest}.nbc"


def _layout(kind: Any) -> object:
    """numba's own name for a named tuple's type leaves its fields out."""
    if not isinstance(kind, types.BaseTuple):
        return str(kind)
    named = getattr(kind, "instance_class", tuple)
    return (named.__module__, str(kind), getattr(named, "_fields", ()), *map(_layout, kind.types))


def _recipe(value: Any, seen: set[object]) -> Iterator[object]:
    """A function's code, and that of the functions and constants that it names, in turn."""
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__, value.__defaults__
        if value not in seen:
            seen.add(value)
            yield from _code(value.__code__, value.__globals__, seen)
            for cell in value.__closure__ or ():
                yield from _recipe(cell.cell_contents, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, type):
        shape = (getattr(value, name, None) for name in ("_fields", "_field_defaults"))
        yield (value.__module__, value.__qualname__, *shape)
    elif isinstance(value, (int, float, str, tuple, np.generic)):
        yield value


def _code(code: CodeType, names: dict[str, Any], seen: set[object]) -> Iterator[object]:
    yield code.co_code, code.co_names, code.co_varnames
    for constant in code.co_consts:
        yield from _code(constant, names, seen) if isinstance(constant, CodeType) else [constant]
    for value in (names[name] for name in code.co_names if name in names):
        if not isinstance(value, ModuleType):
            yield from _recipe(value, seen)
        elif value.__name__.partition(".")[0] not in ("numpy", "math", "numba"):
            for name in code.co_names:
                yield from _recipe(vars(value).get(name), seen)
