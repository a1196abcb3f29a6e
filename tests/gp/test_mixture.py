import numpy as np
import pytest

from bayestemp._gp.mixture import Mixture


@pytest.mark.parametrize(
    ("weights", "mean", "variance"),
    [(None, 2, 5 + 4), (np.reshape([0.75, 0.25], (2, 1, 1)), 1, 3 + 3)],
)
def test_the_pooled_variance_is_that_within_draws_plus_that_between(weights, mean, variance):
    draws = [(np.zeros((3, 4)), np.ones(4)), (np.full((3, 4), 4.0), np.full(4, 3.0))]
    pooled_mean, pooled_sd = Mixture.stack(draws).pool(weights)
    assert pooled_mean == pytest.approx(np.full((3, 4), mean))
    assert pooled_sd**2 == pytest.approx(np.full((3, 4), variance))
