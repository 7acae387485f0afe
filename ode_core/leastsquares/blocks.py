"""The weighted partials and residuals of one kind of data, compressed by QR."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ode_core.util.arrays import Array


@dataclass(frozen=True, eq=False)
class Block:
    """Rows with the same products as the partials and residuals of some observations, each over its sigma.

    The observations are of one measurement type, ``kind``, taken by one ``station`` of one ``satellite``.
    ``via`` and ``second_station`` are as in `Batch`. ``arc`` names their arc, if there are several. ``used``
    and ``rejected`` count them, and ``unit`` is their SI unit.
    """

    kind: str
    station: str
    satellite: str
    columns: Array
    """Which of the system's parameters the observations bear on."""
    matrix: Array
    """One column for each of those, then one of residuals."""
    used: int = 0
    rejected: int = 0
    total: float = 0.0
    """The sum of the used residuals, in their own unit."""
    squares: float = 0.0
    """The sum of their squares."""
    chi_square: float = 0.0
    """The same, weighted."""
    unit: str = ""
    via: str | None = None
    arc: str = ""
    second_station: str | None = None


def compress(matrix: Array, leading: int | None = None) -> Array:
    """The rows of R, from a QR decomposition.

    With ``leading``, only the rows that span the first so many columns, which is much quicker when the
    other columns are thousands.
    """
    rows, columns = matrix.shape
    if columns == 1 < rows:
        return np.sqrt(matrix.T @ matrix)
    if leading is None or leading >= columns - 1:
        return np.asarray(np.linalg.qr(matrix, mode="r")) if rows > columns else matrix
    return np.linalg.qr(matrix[:, :leading])[0].T @ matrix if rows > leading else matrix


def stack(parts: Sequence[tuple[Array, Array]], columns: Array) -> Array:
    """Matrices one above another, each given with its own columns, on ``columns`` and then the residuals."""
    order = np.argsort(columns)
    rising, places = np.append(columns[order], -1), np.append(order, -1)
    out, row = np.zeros((sum(len(matrix) for _, matrix in parts), len(columns) + 1)), 0
    for own, matrix in parts:
        found = np.searchsorted(rising[:-1], own)
        target = np.append(np.where(rising[found] == own, places[found], -1), len(columns))
        out[row : row + len(matrix), target[target >= 0]] = matrix[:, target >= 0]
        row += len(matrix)
    return out


def merge_blocks(first: Block, second: Block, solvable: int | None) -> Block:
    """One block for two. Only the system's first ``solvable`` parameters may be solved."""
    columns = np.union1d(first.columns, second.columns)
    matrix = stack([(block.columns, block.matrix) for block in (first, second)], columns)
    sums = {
        key: getattr(first, key) + getattr(second, key)
        for key in ("used", "rejected", "total", "squares", "chi_square")
    }
    return replace(first, columns=columns, matrix=compress(matrix, count_solvable(columns, solvable)), **sums)


def count_solvable(columns: Array, solvable: int | None) -> int | None:
    """How many of a block's columns may be solved, if not all."""
    return None if solvable is None else int(np.sum(columns < solvable))
