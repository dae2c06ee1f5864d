"""Turns what a caller of `edge_risk.measures` passes into what the kernels take, or says what is wrong."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_risk.models.bodies import BODY, Bodies, Floats

FIELDS: tuple[str, ...] = BODY.names or ()
_POSITIVE = ("length_m", "width_m", "mass_kg")
_NOT_NEGATIVE = ("speed_mps", *(name for name in FIELDS if "sigma" in name))


def require(name: str, values: NDArray[Any], is_right: ArrayLike, rule: str) -> None:
    """Name the first value that breaks a rule."""
    if not np.all(is_right):
        index = tuple(np.argwhere(np.logical_not(is_right))[0].tolist())
        raise ValueError(f"{name}{list(index) or ''} is {values[index]}; it must be {rule}")


def floats(name: str, values: ArrayLike) -> Floats:
    try:
        return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not an array of numbers: {error}") from None


def finite(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Floats:
    """As a new array, broadcast to `shape` if that is given."""
    array = floats(name, values)
    require(name, array, np.isfinite(array), "finite")
    return array.copy() if shape is None else fitted(name, array, shape)


def positive(name: str, value: float) -> float:
    array = finite(name, value, ())
    require(name, array, array > 0, "positive")
    return float(array)


def fitted(name: str, array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    try:
        return np.broadcast_to(array, shape).copy()
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}; it must broadcast to {shape}") from None


def common_shape(arrays: Mapping[str, NDArray[Any]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ValueError(f"these shapes do not broadcast together: {shapes}") from None


def each(measure: Callable[..., float], **arguments: ArrayLike) -> Floats:
    """A measure of single numbers, over arrays that broadcast together."""
    arrays = {name: finite(name, values) for name, values in arguments.items()}
    common_shape(arrays)
    with np.errstate(all="ignore"):  # a kernel may divide by zero on a branch that it then discards
        return np.asarray(np.vectorize(measure, otypes=[float])(*arrays.values()))


def check_fields(prefix: str, bodies: Bodies, is_absent: NDArray[np.bool_]) -> None:
    for name in FIELDS:
        values = bodies[name]
        require(prefix + name, values, np.isfinite(values) | is_absent, "finite; mark gaps with present=")
        if name in _POSITIVE:
            require(prefix + name, values, (values > 0) | is_absent, "positive")
        if name in _NOT_NEGATIVE:
            require(prefix + name, values, (values >= 0) | is_absent, "zero or more")


def checked(name: str, bodies: Bodies) -> Bodies:
    """Bodies may have been edited since they were made. An absent one is NaN throughout."""
    if getattr(bodies, "dtype", None) != BODY:
        raise TypeError(f"{name} must come from measures.bodies()")
    bodies = np.asarray(bodies)
    check_fields(f"{name}.", bodies, np.all([np.isnan(bodies[field]) for field in FIELDS], axis=0))
    return bodies


class Scenes:
    """`own` as a row of one body for each instant, and `others` as a row of any number."""

    def __init__(self, own: Bodies, others: Bodies) -> None:
        own, others = checked("own", own), checked("others", others)
        if others.ndim > own.ndim + 1:
            raise ValueError(
                f"own has shape {own.shape} and others {others.shape}; others may have only one more axis"
            )
        self.instants = own.shape
        self.shape = own.shape + (others.shape[-1:] if others.ndim > own.ndim else ())
        count = others.shape[-1] if others.ndim > own.ndim else 1
        self.own = own.reshape(own.size, 1).copy()
        self.others = fitted("others", others, self.shape).reshape(own.size, count)

    def __iter__(self) -> Iterator[tuple[Bodies, Bodies]]:
        return zip(self.own, self.others, strict=True)

    def per_object(self, rows: ArrayLike, *trailing: int) -> Floats:
        return np.array(rows, dtype=float).reshape(self.shape + trailing)

    def per_instant(self, rows: ArrayLike, *trailing: int) -> Floats:
        return np.array(rows, dtype=float).reshape(self.instants + trailing)
