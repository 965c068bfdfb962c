import numba
import numpy as np

from duetime.kernels.float_lanes import exp2, if_within, least, log2, total
from duetime.kernels.lanes import load, store


@numba.njit
def applied(values, ranges, number, out):
    lanes = load(values, 0)
    store(out, 0, exp2(lanes))
    store(out, 8, log2(lanes * lanes))
    store(out, 16, if_within(ranges, 0, number, lanes))
    return total(lanes), least(lanes)


def test_the_functions_agree_with_numpy():
    rng, out = np.random.default_rng(0), np.zeros(24, np.float32)
    for _ in range(200):
        values, ranges = (
            rng.uniform(-120, 120, 8).astype(np.float32),
            rng.integers(0, 2**16, 16).astype(np.uint16),
        )
        found = applied(values, ranges, number := int(rng.integers(2**14)), out)
        assert np.allclose(found, (values.sum(), values.min()), atol=1e-3)
        assert np.allclose(out[:8], np.exp2(values.astype(float)) * (values >= -100), rtol=1e-5, atol=0)
        assert np.allclose(out[8:16], np.log2(values.astype(float) ** 2), atol=1e-5)
        assert (out[16:] == values * ((number - ranges[:8].astype(int)) % 2**16 < ranges[8:])).all()
