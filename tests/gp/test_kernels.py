"""Each fast kernel against the plain version beside it."""

import copy

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from bayestemp._core import cholesky
from bayestemp._gp import draws, matern, sums, vecchia
from bayestemp._gp.process import NUGGET_SMOOTHNESS

DISTANCES = np.r_[0, np.geomspace(1e-7, 60, 500)]


@pytest.mark.parametrize(("nu", "polynomial"), [(0.5, [1]), (1.5, [1, 1]), (2.5, [1 / 3, 1, 1])])
def test_the_bessel_function_gives_the_closed_forms(nu, polynomial):
    x = np.sqrt(2 * nu) * DISTANCES
    expected = np.polyval(polynomial, x) * np.exp(-x)
    np.testing.assert_allclose(matern.exact_correlation(DISTANCES, nu), expected, rtol=1e-12)


@pytest.mark.parametrize("nu", [0.2, 0.37, 0.5, 1.0, 1.5, 2.9, 8.0])
def test_the_spline_is_the_bessel_function(nu):
    found = matern.correlation(DISTANCES**2, nu)
    np.testing.assert_allclose(found, matern.exact_correlation(DISTANCES, nu), atol=1e-6)


@pytest.fixture
def terms():
    """Places, terms and weights that fill no whole number of tiles or batches."""
    rng = np.random.default_rng(0)
    return rng.normal(size=(150, 4)), rng.normal(size=(53, 4)), rng.normal(size=(53, 3))


@pytest.mark.parametrize("columns", [[0, 1, 2], [0, 1, 2, 3], [0, 1, 2, 3, 0, 1, 2]])
def test_sums_of_features(terms, columns):
    places, frequencies, weights = terms[0][:, columns], terms[1][:, columns], terms[2]
    arguments = (places + 6000, frequencies, np.linspace(0, 6, len(weights)), weights)
    expected = sums.plain_sum_features(*arguments)
    np.testing.assert_allclose(sums.sum_features(*arguments), expected, atol=5e-5)


@pytest.mark.parametrize("nu", [0.5, 1.5, 4.0])
def test_sums_of_kernels(terms, nu):
    places, centres, weights = terms
    places[0], places[1] = centres[0], 1000  # beyond each end of the table
    kernels = [(np.array([1, 1, 1, 2.0]), nu), (np.array([3, 3, 3, 0.5]), 1.0)]
    arguments = (places, centres, kernels, np.array([0, 1, 1]), weights)
    expected = sums.plain_sum_kernels(*arguments)
    np.testing.assert_allclose(sums.sum_kernels(*arguments), expected, atol=1e-4)


def test_stations_beyond_the_nuggets_reach_add_exactly_nothing():
    """So leaving them out cannot make a place's value depend on its company."""
    places = np.outer(draws._NUGGET_REACH * np.array([0.5, 1, 1.1, 50]), [1, 0, 0])
    kernels = [(np.ones(3), NUGGET_SMOOTHNESS)]
    (found,) = sums.sum_kernels(places, np.zeros((1, 3)), kernels, np.zeros(1), np.ones((1, 1)))
    assert found[0] > 0 and not found[1:].any()


def test_vecchias_blocks(monkeypatch):
    rng = np.random.default_rng(0)
    places, table, mix = (rng.normal(size=shape) for shape in ((70, 3), (70, 5), (5, 5)))
    solver = vecchia.VecchiaSolver(table, places, neighbours=6)
    covariance = np.exp(-cdist(places, places))[solver.first, solver.second]

    def solve():
        fresh = copy.deepcopy(solver)
        with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
            fresh.whiten(covariance - 0.9 * (solver.first == solver.second))
        gram, log_determinant = fresh.whiten(covariance)
        whitener = fresh.whitener.toarray()
        np.testing.assert_allclose(gram, table.T @ whitener.T @ whitener @ table)
        assert log_determinant == pytest.approx(np.linalg.slogdet(whitener)[1])
        return whitener, fresh.sensitivity(mix, fields=2)

    fast = solve()
    monkeypatch.setattr(vecchia, "factorise", cholesky.plain_factorise)
    monkeypatch.setattr(vecchia, "block_sensitivity", vecchia.plain_block_sensitivity)
    for found, expected in zip(fast, solve(), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-10)
