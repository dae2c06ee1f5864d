"""The one way in which the project's kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on the first call, cache on disk, release the GIL. Dividing by zero gives inf, as in NumPy."""
    return _compiled(function, forceinline=False)


def inline_kernel(function: Function) -> Function:
    """A kernel that is copied into its callers, so that a loop around it can use vector instructions."""
    return _compiled(function, forceinline=True)


def _compiled(function: Function, forceinline: bool) -> Function:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "forceinline": forceinline}
    return cast(Function, njit(cache=True, **options)(function))
