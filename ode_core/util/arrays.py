"""Vector arithmetic on arrays whose last axis holds the three components."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def by_component(array: Array) -> Array:
    """The same array (N, ...), with each component's N values together in memory.

    NumPy is several times slower along a short last axis. Its results keep the layout of their inputs.
    """
    return np.asfortranarray(array)


def take_rows(array: Array, rows: Array) -> Array:
    """As ``array[rows]``, but held `by_component`."""
    return array.T.take(rows, -1).T


def dot(a: Array, b: Array) -> Array:
    """Return the scalar products of the vectors ``a`` and ``b``, each (..., K); shape (...)."""
    return np.einsum("...i,...i->...", a, b)


def norm(vectors: Array) -> Array:
    """Return the lengths of ``vectors`` (..., K), in their own unit; shape (...)."""
    return np.sqrt(dot(vectors, vectors))


def unit_vector(vectors: Array) -> Array:
    """Return ``vectors`` (..., K), each divided by its length."""
    return vectors / norm(vectors)[..., None]


def cross(a: Array, b: Array) -> Array:
    """Return the vector products of ``a`` and ``b``, all (..., 3). On short arrays it beats ``np.cross``."""
    ax, ay, az, bx, by, bz = a[..., 0], a[..., 1], a[..., 2], b[..., 0], b[..., 1], b[..., 2]
    out = np.empty_like(a, float) if a.shape == b.shape else np.empty(np.broadcast(a, b).shape)
    out[..., 0], out[..., 1], out[..., 2] = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    return out


def rotate(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return np.einsum("...ij,...j->...i", matrices, vectors)


def rotate_back(matrices: Array, vectors: Array) -> Array:
    """Each matrix's transpose times its vector."""
    return np.einsum("...ji,...j->...i", matrices, vectors)


def wrap_angle(angle: Array) -> Array:
    """Return each ``angle``, in radians, moved by whole turns to between -pi and pi.

    A small angle keeps every digit.
    """
    return angle - 2 * np.pi * np.round(angle / (2 * np.pi))


def read_only(value: Any) -> Any:
    """A view of an array, or of each in a plain tuple, that cannot be written to. Anything else as it is."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.setflags(False)
        return value
    return tuple(map(read_only, value)) if type(value) is tuple else value


def selection(indices: Array | list[int]) -> slice | Array | list[int]:
    """A slice where one will do, since thousands of columns are slow to pick one by one."""
    if not len(indices) or indices[-1] - indices[0] != len(indices) - 1:
        return indices
    own = np.asarray(indices)
    return slice(own[0], own[-1] + 1) if len(own) < 3 or (own[1:] > own[:-1]).all() else indices


def is_among(values: Array, others: Array) -> Array:
    """As ``np.isin``, which takes longer over short arrays."""
    rising = np.sort(others)
    return rising.searchsorted(values, "right") > rising.searchsorted(values)


def find_medians(values: Array, weights: Array, groups: Array) -> Array:
    """For each of some values (N,), the weighted median of all those that have its number in ``groups``."""
    _, group = np.unique(groups, return_inverse=True)
    order = np.lexsort((values, group))
    shares = np.cumsum((weights / np.bincount(group, weights)[group])[order])
    return values[order[shares.searchsorted(np.arange(group.max() + 1) + 0.5 - 1e-7)]][group]
