import numba
import numpy as np
import pytest

from gwfsolvers._kernels import simd


@pytest.mark.parametrize("has_avx512", [False, True])
@pytest.mark.parametrize(("width", "shortest"), [(16, 1), (32, 17), (64, 33)])
def test_the_passes_of_either_kind_of_machine_agree_with_numpy(
    monkeypatch, has_avx512, width, shortest
):
    monkeypatch.setattr(simd, "_has_avx512", lambda context: has_avx512)
    floors, measure, fill = simd.passes(width, shortest)

    @numba.njit(error_model="numpy")
    def run(gains, size, depths, out):
        worths = floors(gains, 1, size, depths, 2)
        return worths, measure(depths, 2, 1.5), fill(depths, 2, 1.5, out, 3)

    random, (depths, out) = np.random.default_rng(0), np.empty((2, width + 3))
    for size in range(shortest, width + 1):
        gains = random.exponential(size=width + 1)
        gains[size + 1 :] = np.nan
        own = gains[1 : size + 1]
        power = np.maximum(1.5 - 1 / own, 0)
        worths, (volume, wet), filled = run(gains, size, depths, out)
        assert (worths, volume, filled) == pytest.approx((own.sum(), *[power.sum()] * 2), rel=1e-14)
        assert wet == np.count_nonzero(power)
        np.testing.assert_array_equal(out[3 : size + 3], power)
        for bad in (-1.0, np.nan, np.inf):
            own[-1] = bad
            assert np.isnan(run(gains, size, depths, out)[0])
