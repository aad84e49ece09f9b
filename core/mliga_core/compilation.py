"""Compiling an algorithm once per machine and lane width, and finding it again.

Numba's own cache checks only the file of the function it stores, so an edited callee would run
stale; it fails without a writable folder, and its index can be corrupted by two writers. Here
each compiled slice is one file, written atomically, under a digest of everything it depends on.
"""

import gc
import hashlib
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from mliga_core.lanes import lane_bits
from mliga_core.problem import Problem
from mliga_core.registry import BUILT_IN, Algorithm

__all__ = ["algorithm_module", "compiled_slice", "lane_bits", "prepare", "source_digest"]

_loaded: dict[str, Any] = {}
_lock = threading.Lock()


@cache
def source_digest() -> str:
    """Changes with any source file of the core."""
    root = Path(__file__).parent
    sources = (path.read_bytes() for path in sorted(root.rglob("*.py")))
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:16]


def algorithm_module(algorithm: Algorithm) -> ModuleType:
    return import_module(f"mliga_core.algorithms.{BUILT_IN[algorithm.name].source}")


def prepare(
    problem: Problem, algorithm: Algorithm, on_compile: Callable[[], None] | None = None
) -> None:
    """Load or compile what a search needs. `on_compile` is called before a real compilation."""
    if algorithm.module is None:
        compiled_slice(problem, algorithm, on_compile)


def compiled_slice(
    problem: Problem, algorithm: Algorithm, on_compile: Callable[[], None] | None = None
) -> Callable[[Any], None]:
    """The function that advances a built-in algorithm's state by one slice."""
    name = f"{BUILT_IN[algorithm.name].source}-{lane_bits(problem)}"
    with _lock:
        if name not in _loaded:
            files = [folder / _build_digest() / name for folder in _cache_folders()]
            compiled = _load(files)
            if compiled is None:
                if on_compile:
                    on_compile()
                compiled = _compile(problem, algorithm)
                _save(compiled, files)
            _loaded[name] = compiled
    return _loaded[name].entry_point


def _cache_folders() -> Iterator[Path]:
    """The first one that can be written is used."""
    if chosen := os.environ.get("MLIGA_CACHE_DIR"):
        yield Path(chosen)
        return
    with suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mliga-ray"
    if hasattr(os, "getuid"):
        # Cached code gets executed, so in a shared place the folder must be this user's alone.
        private = Path(tempfile.gettempdir()) / f"mliga-ray-{os.getuid()}"
        with suppress(OSError):
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield private


def _target() -> Any:
    from numba.core.registry import cpu_target

    return cpu_target.target_context


def _build_digest() -> str:
    import numba

    build = (source_digest(), sys.version, numba.__version__, numba.config.BOUNDSCHECK)
    return hashlib.sha256(repr((build, _target().codegen().magic_tuple())).encode()).hexdigest()[
        :16
    ]


def _compile(problem: Problem, algorithm: Algorithm) -> Any:
    import numba

    from mliga_core.kernels.jit import entry
    from mliga_core.kernels.random import Random
    from mliga_core.state import slice_of

    module = algorithm_module(algorithm)
    signature = (numba.typeof(module.State(problem, Random(0), algorithm.parameters)),)
    advance = entry(slice_of(module))
    collecting = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects, and next to no garbage
    try:
        advance.compile(signature)
    finally:
        if collecting:
            gc.enable()
    return advance.overloads[signature]


def _load(files: list[Path]) -> Any:
    from numba.core.compiler import CompileResult

    for file in files:
        with suppress(OSError):
            content = file.read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return CompileResult._rebuild(_target(), *pickle.loads(content[32:]))
    return None


def _save(compiled: Any, files: list[Path]) -> None:
    """With nowhere to write, the next process just compiles again."""
    from numba.core.serialize import dumps

    content = dumps(compiled._reduce())
    for file in files:
        with suppress(OSError):
            file.parent.mkdir(parents=True, exist_ok=True)
            draft = file.with_suffix(f".{os.urandom(8).hex()}")
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(file)
            return
