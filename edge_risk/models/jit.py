"""The one way in which the project's kernels are compiled.

numba caches under NUMBA_CACHE_DIR, else beside the source, else in the user's cache folder. Where none
can be written, kernels are compiled at every start: a shared folder would let others plant machine code.
"""

import functools
import hashlib
import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORTED_MODULE = re.compile(rb"^from edge_risk\.([\w.]+) import", re.MULTILINE)

log = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compile on the first call, cache on disk, release the GIL. Dividing by zero gives inf, as in NumPy."""
    return _compiled(function)


def inline_kernel(function: Function) -> Function:
    """A kernel that is copied into its callers, so that a loop around it can use vector instructions.

    It may fuse a multiplication with an addition. It counts no references to its arrays, so it can
    neither create nor return one.
    """
    return _compiled(function, forceinline=True, fastmath={"contract"}, _nrt=False)


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        dispatcher: Any = njit(cache=True, **options)(function)
    except RuntimeError:  # numba found no folder to write to
        _warn_uncached()
        return cast(Function, njit(**options)(function))
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        # Cached code embeds the kernels and constants of other modules, yet numba watches only the
        # function's own file. It has no public way to watch more, so an upgrade would run stale code.
        index = dispatcher._cache._cache_file
        index._source_stamp = (index._source_stamp, _imports_digest(Path(function.__code__.co_filename)))
    return cast(Function, dispatcher)


@functools.cache
def _imports_digest(source: Path) -> bytes:
    """A hash of a source file and, in turn, of each module of ours that it imports names from."""
    if not source.is_file():
        return b""
    text = source.read_bytes()
    digest = hashlib.sha256(text)
    for module in _IMPORTED_MODULE.findall(text):
        digest.update(_imports_digest(_PACKAGE.joinpath(*module.decode().split(".")).with_suffix(".py")))
    return digest.digest()


@functools.cache
def _warn_uncached() -> None:
    log.warning("Kernels are compiled at every start: set NUMBA_CACHE_DIR to a folder this user can write.")
