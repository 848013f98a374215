import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fishmse.simulate.simd.lanes import LANES, block, from_blocks, if_greater, to_blocks
from fishmse.simulate.simd.maths import log


@numba.njit
def log_of_larger(left, right, result):
    for i in range(len(left)):
        a, b, out = block(left, i), block(right, i), block(result, i)
        out[0] = log(if_greater(a[0], b[0], a[0], b[0]))


@given(st.lists(st.tuples(st.floats(1e-300, 1e300), st.floats(1e-3, 3)), min_size=1, max_size=9))
def test_each_lane_is_ordinary_arithmetic(pairs):
    left, right = (to_blocks(np.array([column])) for column in zip(*pairs, strict=True))
    result = np.empty_like(left)
    log_of_larger(left, right, result)
    np.testing.assert_allclose(
        from_blocks(result, len(pairs))[0], np.log(np.max(pairs, axis=1)), 1e-15
    )


def test_log_keeps_nan():
    result, unknown = np.zeros((1, 1, LANES)), np.full((1, 1, LANES), np.nan)
    log_of_larger(unknown, unknown, result)
    assert np.isnan(result).all()
