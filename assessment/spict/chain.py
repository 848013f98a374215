"""Linear algebra on the Hessian of the states, at a fixed cost for each point of the grid.

A year's catch ties all of the year's points together, which gives the Hessian a wide band. With
the catch so far in the year, c, as a third state beside b and f, each point is tied to the next
alone. Eliminating the points from the last to the first is then a Riccati recursion on 3 x 3
matrices. It never divides by a process variance, so it stays exact as one tends to zero.

The quadratic in the moves (b, f) of all points is the sum over the points of

    (gap_b + b - the b carried from the point before)^2 / (2 variance_b), and the same for f,
    (curve_bb b^2 + 2 curve_bf b f + curve_ff f^2) / 2 + slope_b b + slope_f f,
    curve_c c^2 / 2 + slope_c c, with the c that is carried out of a point that ends a year.

A point carries (kept b - fished f, f, c + share (b + f)) to the next, and a year starts at c = 0.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .compiling import inlined, piece

Vector = tuple[float, float, float]


def record(names: str) -> np.dtype:
    """The type of a row of named floats."""
    return np.dtype([(name, float) for name in names.split()], align=True)


TERMS = record(
    "kept fished share ends_year variance_b variance_f curve_bb curve_bf curve_ff curve_c"
)
LOADS = record("gap_b gap_f slope_b slope_f slope_c")
#: A pull is a Lagrange multiplier: a process residual over its variance, or the slope of the
#: year's catch term.
PATH = record("b f c pull_b pull_f pull_c")
MATRIX = record("bb bf bc ff fc cc")
#: The variances of the states, and the derivatives of half the log determinant by the terms.
SPREAD = record("bb bf ff cc by_kept by_fished by_share by_log_sdb by_log_sdf")


class Symmetric(NamedTuple):
    bb: float
    bf: float
    bc: float
    ff: float
    fc: float
    cc: float


@piece
def factorise(terms: np.ndarray, costs: np.ndarray) -> float:
    """Fill `costs` with the curvature of all later terms in what is carried into each point.

    Returns half the log determinant of the Hessian times the process variances, or NaN if the
    Hessian is not positive definite.
    """
    cost = Symmetric(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    log_determinant = 0.0
    for i in range(len(terms) - 1, -1, -1):
        at = terms[i]
        bb, bf, bc, ff, fc, cc = _sandwich(
            _at_year_end(cost, at, at.curve_c),
            (at.kept, 0.0, at.share),
            (-at.fished, 1.0, at.share),
            (0.0, 0.0, 1.0),
        )
        bb, bf, ff = bb + at.curve_bb, bf + at.curve_bf, ff + at.curve_ff
        pivot_f, ff, bf, fc, bb, bc, cc = _eliminate(at.variance_f, ff, bf, fc, bb, bc, cc)
        pivot_b, bb, bf, bc, ff, fc, cc = _eliminate(at.variance_b, bb, bf, bc, ff, fc, cc)
        if not (pivot_f > 0 and pivot_b > 0):
            return math.nan
        log_determinant += math.log(pivot_f * pivot_b)
        cost = Symmetric(bb, bf, bc, ff, fc, cc)
        out = costs[i]
        out.bb, out.bf, out.bc, out.ff, out.fc, out.cc = cost
    return log_determinant / 2


@piece
def solve(terms: np.ndarray, costs: np.ndarray, loads: np.ndarray, moves: np.ndarray) -> None:
    """Fill `moves` with the minimum of the quadratic, and the pulls there."""
    b = f = c = 0.0  # the slope of all later terms
    for i in range(len(terms) - 1, -1, -1):
        at, load = terms[i], loads[i]
        if at.ends_year:
            c = load.slope_c
        b, f = (
            at.kept * b + at.share * c + load.slope_b,
            f - at.fished * b + at.share * c + load.slope_f,
        )
        shift = (at.variance_b * b + load.gap_b, at.variance_f * f + load.gap_f, 0.0)
        eased = _times(_read(costs[i]), shift)
        b, f, c = b - eased[0], f - eased[1], c - eased[2]
        moves[i].pull_b, moves[i].pull_f, moves[i].pull_c = -b, -f, c

    b = f = c = 0.0  # the move that is carried into a point
    pull_c = 0.0
    for i in range(len(terms)):
        at, load, move = terms[i], loads[i], moves[i]
        resistance = _times(_read(costs[i]), (b, f, c))
        move.pull_b -= resistance[0]
        move.pull_f -= resistance[1]
        # The catch's pull is the same all year, and least hurt by rounding at the year's start.
        if i == 0 or terms[i - 1].ends_year:
            pull_c = move.pull_c + resistance[2]
        b += at.variance_b * move.pull_b - load.gap_b
        f += at.variance_f * move.pull_f - load.gap_f
        c += at.share * (b + f)
        move.b, move.f, move.c, move.pull_c = b, f, c, pull_c
        b = at.kept * b - at.fished * f
        if at.ends_year:
            c = 0.0


@piece
def invert(terms: np.ndarray, costs: np.ndarray, spreads: np.ndarray) -> None:
    """Fill `spreads` from the blocks on the diagonal of the inverse Hessian."""
    carried = Symmetric(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # the covariance of what enters a point
    for i in range(len(terms)):
        at, cost, out = terms[i], _read(costs[i]), spreads[i]
        qb, qf = at.variance_b, at.variance_f
        row_b, row_f = (cost.bb, cost.bf, cost.bc), (cost.bf, cost.ff, cost.fc)
        out.by_log_sdb = qb * (cost.bb - _dot(row_b, _times(carried, row_b)))
        out.by_log_sdf = qf * (cost.ff - _dot(row_f, _times(carried, row_f)))

        from_b = (1 - qb * cost.bb, -qb * cost.bf, -qb * cost.bc)
        from_f = (-qf * cost.bf, 1 - qf * cost.ff, -qf * cost.fc)
        bb, bf, bc, ff, fc, cc = _sandwich(carried, from_b, from_f, (0.0, 0.0, 1.0))
        bb, bf, ff = bb + qb * from_b[0], bf + qf * from_b[1], ff + qf * from_f[1]
        here = Symmetric(bb, bf, bc, ff, fc, cc)

        to_b, to_f, to_c = (at.kept, -at.fished, 0.0), (0.0, 1.0, 0.0), (at.share, at.share, 1.0)
        carried = _sandwich(here, to_b, to_f, to_c)
        out.bb, out.bf, out.ff, out.cc = bb, bf, ff, carried.cc
        carried = _at_year_end(carried, at, 0.0)
        if i + 1 < len(terms):
            later = _at_year_end(_read(costs[i + 1]), at, at.curve_c)
            with_b, with_c = _times(here, to_b), _times(here, to_c)
            by_b = _times(later, (with_b[0], bf, with_c[0]))
            by_f = _times(later, (with_b[1], ff, with_c[1]))
            out.by_kept, out.by_fished, out.by_share = by_b[0], -by_f[0], by_b[2] + by_f[2]


@inlined
def _eliminate(
    variance: float, xx: float, xy: float, xz: float, yy: float, yz: float, zz: float
) -> tuple[float, float, float, float, float, float, float]:
    """Minimise over the process error of x. Returns the pivot, and the matrix that is left."""
    pivot = 1 + variance * xx
    scale = 1 / pivot
    y, z = variance * xy * scale, variance * xz * scale
    return pivot, xx * scale, xy * scale, xz * scale, yy - y * xy, yz - y * xz, zz - z * xz


@inlined
def _at_year_end(m: Symmetric, at: Any, cc: float) -> Symmetric:
    """One year's c has nothing to do with the next year's."""
    return Symmetric(m.bb, m.bf, 0.0, m.ff, 0.0, cc) if at.ends_year else m


@inlined
def _read(m: Any) -> Symmetric:
    return Symmetric(m.bb, m.bf, m.bc, m.ff, m.fc, m.cc)


@inlined
def _dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inlined
def _times(m: Symmetric, v: Vector) -> Vector:
    return _dot((m.bb, m.bf, m.bc), v), _dot((m.bf, m.ff, m.fc), v), _dot((m.bc, m.fc, m.cc), v)


@inlined
def _sandwich(m: Symmetric, u: Vector, v: Vector, w: Vector) -> Symmetric:
    """X m X', where X has the rows u, v and w."""
    mu, mv, mw = _times(m, u), _times(m, v), _times(m, w)
    return Symmetric(_dot(u, mu), _dot(u, mv), _dot(u, mw), _dot(v, mv), _dot(v, mw), _dot(w, mw))
