"""The compiled loops of the propagator. Arrays over a segment's nodes come last, so that they vectorise.

Each statement and loop here adds to the time of first use, so what NumPy can do as quickly is left to it.
"""

import numpy as np

from ode_core.util.arrays import Array
from ode_core.util.jit import compiled

NODES = 32
# A segment's x, y and z are each a row of these columns. At offsets known when compiling, nothing can
# overlap, which permits vectorising.
TABLE, TOTAL, POSITION, TWICE, ONCE, COLUMNS = 0, NODES, 2 * NODES, 3 * NODES, 4 * NODES + 1, 5 * NODES + 2
_Y, _Z = COLUMNS, 2 * COLUMNS
_MOST_ITERATIONS = 60


@compiled
def sweep(
    edges: Array, field: tuple[float, ...], plan: tuple[float, float, float], rule: Array, fraction: Array,
    work: Array, starts: Array,
) -> int:  # fmt: skip
    """Solve point mass + J2 + a table over the segments between ``edges``, by Picard iteration.

    ``field`` is GM, J2 times the squared radius, and the pole. ``rule`` is `collocation.RULE`. Each row of
    ``work`` holds a segment's TABLE and a guess at its TOTAL acceleration. This fills in the rest, with the
    total integrated TWICE and ONCE over a unit segment, and ``starts`` (S + 1, 6) after the first.
    If the ``plan`` has a pace, the edges after the first are chosen here, up to its end or for its turns.
    Returns the number of segments solved.
    """
    (gm, oblateness, px, py, pz), (pace, end, turns) = field, plan
    for s in range(len(work)):
        w, start = work[s], edges[s]
        x0, y0, z0 = starts[s, 0], starts[s, 1], starts[s, 2]
        vx, vy, vz = starts[s, 3], starts[s, 4], starts[s, 5]
        square = x0 * x0 + y0 * y0 + z0 * z0
        gravity = gm / (square * np.sqrt(square))
        if pace:
            spin, climb = (vx * vx + vy * vy + vz * vz) / square, (x0 * vx + y0 * vy + z0 * vz) / square
            left, imbalance = end - start, abs(spin - gravity)
            rate = np.sqrt(gravity + 6 * climb * climb + 4 * imbalance) / pace
            rate += (climb * left < 0) * (1.5 * abs(climb) + 0.5 * np.sqrt(imbalance * (gravity > spin)))
            share = abs(left) * rate  # a fall quickens, hence that last term
            edges[s + 1] = end if share <= 1 else start + left / (share if share > 2 else 2.0)
            turns -= abs(edges[s + 1] - start) * np.sqrt(gravity) / 6
        h, size = edges[s + 1] - start, NODES * gravity * gravity * square
        before, first, last = np.inf, 0, NODES
        for _ in range(_MOST_ITERATIONS):
            for i in range(first, last):
                x = y = z = 0.0
                for j in range(rule.shape[1]):  # a constant bound would be unrolled, and not vectorised
                    weight = rule[i, j]
                    x += weight * w[TOTAL + j]
                    y += weight * w[_Y + TOTAL + j]
                    z += weight * w[_Z + TOTAL + j]
                w[TWICE + i], w[_Y + TWICE + i], w[_Z + TWICE + i] = x, y, z
            if first:
                break
            change = 0.0
            for i in range(NODES):
                x = x0 + h * (vx * fraction[i] + h * w[TWICE + i])
                y = y0 + h * (vy * fraction[i] + h * w[_Y + TWICE + i])
                z = z0 + h * (vz * fraction[i] + h * w[_Z + TWICE + i])
                w[POSITION + i], w[_Y + POSITION + i], w[_Z + POSITION + i] = x, y, z
                inverse = 1 / (x * x + y * y + z * z)
                pull, north = -gm * inverse * np.sqrt(inverse), x * px + y * py + z * pz
                flat = 1.5 * oblateness * inverse * pull
                radial, polar = pull + flat * (1 - 5 * north * north * inverse), 2 * flat * north
                x = radial * x + polar * px + w[TABLE + i]
                y = radial * y + polar * py + w[_Y + TABLE + i]
                z = radial * z + polar * pz + w[_Z + TABLE + i]
                dx, dy, dz = x - w[TOTAL + i], y - w[_Y + TOTAL + i], z - w[_Z + TOTAL + i]
                change += dx * dx + dy * dy + dz * dz
                w[TOTAL + i], w[_Y + TOTAL + i], w[_Z + TOTAL + i] = x, y, z
            if (change < 1e-32 * size) | ((0.25 * before < change) & (change < 1e-28 * size)):  # rounding
                first, last = NODES, len(rule)  # the other integrals are needed only once
            before = change
        else:
            return s
        for k in range(3):
            speed = starts[s, k + 3]
            starts[s + 1, k] = starts[s, k] + h * (speed + h * w[k * COLUMNS + TWICE + NODES])
            starts[s + 1, k + 3] = speed + h * w[k * COLUMNS + ONCE + NODES]
        if (pace > 0) & ((edges[s + 1] == end) | (turns < 0)):
            return s + 1
    return len(work)


@compiled
def sweep_transition(
    lengths: Array, gradient: Array, orders: int, rule: Array, fraction: Array, curvature: Array,
    starts: Array,
) -> None:  # fmt: skip
    """Carry the transition matrix ``starts[0]`` over segments, given ``gradient`` (S, n, 3, 6).

    ``orders`` is 1 if the gradient for velocity is zero, and otherwise 2. Fills ``starts`` (S + 1, 36) and
    ``curvature`` (S, 18, n), the second derivative of its position rows, which must begin as zeros.
    """
    for s in range(len(lengths)):
        h, first, last, count = lengths[s], 0, NODES, orders
        for iteration in range(_MOST_ITERATIONS):  # Gauss-Seidel: a node uses the earlier ones' newest values
            change = size = 0.0
            for i in range(first, last):
                g, drift = gradient[s, i - (first > 0)], h * fraction[i]
                for c in range(6):
                    ax = ay = az = 0.0
                    for order in range(count):  # a column's position, and then its velocity
                        row, m, k = i + order * (NODES + 1), c + 18 * order, 3 * order
                        x = y = z = 0.0
                        for j in range(rule.shape[1]):
                            x += rule[row, j] * curvature[s, c, j]
                            y += rule[row, j] * curvature[s, c + 6, j]
                            z += rule[row, j] * curvature[s, c + 12, j]
                        t, scale = (0.0, h) if order else (drift, h * h)
                        x = starts[s, m] + (t * starts[s, c + 18] + scale * x)
                        y = starts[s, m + 6] + (t * starts[s, c + 24] + scale * y)
                        z = starts[s, m + 12] + (t * starts[s, c + 30] + scale * z)
                        if first:
                            starts[s + 1, m], starts[s + 1, m + 6], starts[s + 1, m + 12] = x, y, z
                        ax += g[0, k] * x + g[0, k + 1] * y + g[0, k + 2] * z
                        ay += g[1, k] * x + g[1, k + 1] * y + g[1, k + 2] * z
                        az += g[2, k] * x + g[2, k + 1] * y + g[2, k + 2] * z
                    if not first:
                        x, y, z = (
                            ax - curvature[s, c, i],
                            ay - curvature[s, c + 6, i],
                            az - curvature[s, c + 12, i],
                        )
                        change, size = change + x * x + y * y + z * z, size + ax * ax + ay * ay + az * az
                        curvature[s, c, i], curvature[s, c + 6, i], curvature[s, c + 12, i] = ax, ay, az
            if first:
                break
            if (change <= 1e-26 * size) | (iteration == _MOST_ITERATIONS - 2):  # a hundredth of it is left
                first, last, count = NODES, NODES + 1, 2
