"""A solver for the distributed permutation flow shop.

The names in `__all__` are the public Python surface. Every submodule is internal.
"""

from mliga_core.errors import InputError, RunError

__version__ = "0.1.0"

__all__ = ["InputError", "RunError", "__version__"]
