"""A solver for the distributed permutation flow shop.

The names in `__all__` are the public Python surface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mliga_core.errors import InputError, RunError

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Instance",
    "Progress",
    "Result",
    "RunError",
    "__version__",
    "bench",
    "read",
    "solve",
]

_MODULES = {
    "Instance": "instance",
    "Progress": "result",
    "Result": "result",
    "bench": "benching",
    "read": "reading",
    "solve": "solving",
}
"""Loaded on first use, so that a command pays only for the libraries that it needs."""

if TYPE_CHECKING:
    from mliga_ray.benching import bench
    from mliga_ray.instance import Instance
    from mliga_ray.reading import read
    from mliga_ray.result import Progress, Result
    from mliga_ray.solving import solve
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
