"""The one way in which hot loops are compiled."""

from __future__ import annotations

import contextlib
from functools import cached_property, partial
from typing import Any, Callable, Iterator, TypeVar, cast

import numba
from llvmlite import binding as llvm
from numba._dispatcher import compute_fingerprint
from numba.core.caching import NullCache
from numba.core.registry import CPUDispatcher

from tenth_core.kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_KEY_BUFFER = 40  # bytes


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
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    dispatcher = _dispatcher(_Kernel, function, no_cfunc_wrapper=True, **options)
    dispatcher.typeof_pyval = partial(_type_of, dispatcher, dispatcher.typeof_pyval)
    return cast(_Function, dispatcher)


def _dispatcher(kind: type, function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    dispatcher.__class__ = kind
    dispatcher.options = options
    del dispatcher._cache
    return dispatcher


class _EntryCache(KernelCache):
    """Leaves out the copy of the code that is for linking, whose reading is half of a load."""

    def save_overload(self, sig: Any, data: Any) -> None:
        entry = f'define void @"{data.fndesc.llvm_cpython_wrapper_name}"() {{ ret void }}'
        data.library._shared_module = llvm.parse_assembly(entry)
        super().save_overload(sig, data)


class _Cached(CPUDispatcher):
    options: dict[str, bool]
    cache_kind = KernelCache

    @cached_property
    def _cache(self) -> Any:
        """Not made on import, since that tries the folder, and a node calls few of its kernels."""
        try:
            return self.cache_kind(self.py_func, self.options)
        except RuntimeError:  # no folder can be written: compiled each time
            return NullCache()


class _Kernel(_Cached):
    """What Python calls. Other kernels call its twin, since most are never called by Python."""

    cache_kind = _EntryCache

    @cached_property
    def twin(self) -> Any:
        bare = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}
        return _dispatcher(_Callee, self.py_func, **{**bare, **self.options})

    @property
    def _numba_type_(self) -> Any:
        return self.twin._numba_type_


class _Callee(_Cached):
    """Has no code to unpack Python's objects, which can take longer to compile than the kernel."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile it again for each constant that it is given."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


def _type_of(dispatcher: Any, look_up: Callable[[object], Any], value: object) -> Any:
    """numba asks this when it does not recognise an argument."""
    if type(dispatcher) is _Kernel and _is_long(value):
        dispatcher.__class__ = _TupleDispatcher
    return look_up(value)


def _is_long(value: object) -> bool:
    with contextlib.suppress(NotImplementedError, ValueError):  # numba has no key for it
        return isinstance(value, tuple) and len(compute_fingerprint(value)) > _KEY_BUFFER
    return False


class _TupleDispatcher(_Kernel):
    """Finds the compiled code for its arguments itself, since numba 0.58 cannot for long tuples.

    numba spells a tuple's type out as a key. When that outgrows its first buffer, the larger one
    is not given what was written so far. The key then begins with whatever lay in that memory, so
    it is seldom found, and each new one is kept for good.
    """

    @cached_property
    def entries(self) -> dict[tuple[type, ...], list[tuple[Any, Any]]]:
        """By the arguments' classes: a test of what else their types depend on, and the code."""
        return {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named:
            return super().__call__(*arguments, **named)
        classes = tuple(map(type, arguments))
        for fits, entry in self.entries.get(classes, ()):
            if fits(arguments):
                return entry(*arguments)
        result = super().__call__(*arguments)
        with contextlib.suppress(NotImplementedError, ValueError):
            exact = self.overloads.get(tuple(map(self.typeof_pyval, arguments)))
            entry = exact.entry_point if exact else super().__call__
            self.entries.setdefault(classes, []).append((_test_for(arguments), entry))
        return result


def _test_for(arguments: tuple[Any, ...]) -> Any:
    """A function that tells whether arguments of the same classes can go to the same code."""
    names: dict[str, Any] = {"key": compute_fingerprint}

    def conditions(value: Any, name: str, inner: bool) -> Iterator[str]:
        if isinstance(value, (int, float)) and (not inner or isinstance(value, float)):
            return  # any number may stand in for a float
        if not isinstance(value, tuple):
            yield f"key({name}) == {compute_fingerprint(value)!r}"
            return
        if inner:
            kind = f"kind_{len(names)}"
            names[kind] = type(value)
            yield f"type({name}) is {kind}"
        if type(value) is tuple:
            yield f"len({name}) == {len(value)}"
        for index, each in enumerate(value):
            yield from conditions(each, f"{name}[{index}]", True)

    tests = [c for i, each in enumerate(arguments) for c in conditions(each, f"a[{i}]", False)]
    return eval(f"lambda a: {' and '.join(tests) or True}", names)
