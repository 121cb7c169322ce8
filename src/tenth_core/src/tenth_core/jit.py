"""The one way in which hot loops are compiled."""

from __future__ import annotations

import contextlib
from functools import cached_property, partial
from typing import Any, Callable, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher

from tenth_core.kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_NUMBERS = frozenset((float, int, bool, np.float64, np.int64, np.bool_, type(None)))


def kernel(function: _Function) -> _Function:
    """Compile `function` on its first call and keep the result on disk.

    Each new mix of argument types compiles again, which must not happen while the car moves:
    pass floats as floats, and arrays as writable and contiguous.
    """
    return _compiled(function)


def leaf_kernel(function: _Function) -> _Function:
    """A `kernel` that makes no arrays, and so needs no reference counts for those it is given.

    In an inner loop that calls other kernels, the counting can cost more than the work.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: _Function, **options: bool) -> _Function:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    if hasattr(dispatcher, "typeof_pyval"):  # not under NUMBA_DISABLE_JIT
        with contextlib.suppress(RuntimeError):  # no folder can be written: compiled each time
            dispatcher._cache = KernelCache(function, options)
        dispatcher.typeof_pyval = partial(_type_of, dispatcher, dispatcher.typeof_pyval)
    return cast(_Function, dispatcher)


def _type_of(dispatcher: Any, look_up: Callable[[object], Any], value: object) -> Any:
    """numba asks this when it does not recognise an argument."""
    if isinstance(value, tuple) and type(dispatcher) is CPUDispatcher:
        dispatcher.__class__ = _TupleDispatcher
    return look_up(value)


class _TupleDispatcher(CPUDispatcher):
    """Finds the compiled code for its arguments itself, since numba 0.58 cannot for long tuples.

    numba spells a tuple's type out as a key. When that outgrows its first buffer, of 40 bytes, the
    larger one is not given what was written so far. The key then begins with whatever lay in that
    memory, so it is seldom found, and each new one is kept for good.
    """

    @cached_property
    def entries(self) -> dict[object, Any]:
        return {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named:
            return super().__call__(*arguments, **named)
        kinds = _kinds(arguments)
        if entry := self.entries.get(kinds):
            return entry(*arguments)
        result = super().__call__(*arguments)
        if _all_known(kinds):
            exact = self.overloads.get(tuple(map(self.typeof_pyval, arguments)))
            self.entries[kinds] = exact.entry_point if exact else super().__call__
        return result


def _kinds(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """All that numba's types of these arguments depend on."""
    kinds = tuple(map(type, values))
    if _NUMBERS.issuperset(kinds):
        return kinds
    return tuple(
        [
            (value.dtype, value.ndim, value.flags.num)
            if kind is np.ndarray
            else (kind, *_kinds(value))
            if isinstance(value, tuple)
            else kind
            for kind, value in zip(kinds, values)
        ]
    )


def _all_known(kinds: Any) -> bool:
    """The type of a list or a function, for one, depends on more than its class."""
    if isinstance(kinds, tuple):
        return all(map(_all_known, kinds))
    return not isinstance(kinds, type) or issubclass(kinds, (*_NUMBERS, np.number, tuple))
