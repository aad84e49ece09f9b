"""The decorators that compile the core's functions."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core import types
from numba.core.registry import CPUDispatcher

from mliga_core.kernels import struct_types  # noqa: F401  (registers the types with numba)

Function = TypeVar("Function", bound=Callable[..., Any])

# A search allocates nothing, so it needs no reference counting; nor does it divide by zero.
OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Dispatcher(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile once for int, rather than once more for each constant that is passed."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


def jit(function: Function) -> Function:
    """For functions that only compiled code may call: without a wrapper they compile faster."""
    options = {**OPTIONS, "no_cpython_wrapper": True}
    return cast(Function, _Dispatcher(function, targetoptions=options))


def inline(function: Function) -> Function:
    """Like `jit`, for the pieces of an inner loop."""
    options = {**OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, _Dispatcher(function, targetoptions=options))


def entry(function: Callable[..., Any]) -> Any:
    """A compiled function that Python may call. It releases the GIL."""
    source = getattr(function, "py_func", function)
    return _Dispatcher(source, targetoptions={**OPTIONS, "nogil": True})
