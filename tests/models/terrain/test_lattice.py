"""The weather that no station sees."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from bayestemp._core.calendar import Days
from bayestemp._core.geometry import Points
from bayestemp._models.terrain.lattice import Lattice, fit_lattice
from bayestemp._models.terrain.persistence import Persistence, fit_persistence
from bayestemp._weather.interpolation import Interpolator

LOCAL = Persistence(
    [20, 400], np.array([0.5, 0.2]), np.array([[0.7, 0.2, 0.1], [0.85, 0.1, 0.05]]), 0.3
)
WIDE = Persistence(
    [20, 400], np.array([0.7, 0.6]), np.array([[0.9, 0.1, 0.0], [0.8, 0.2, 0.0]]), 0.6
)


@pytest.mark.parametrize(("shares", "persistence"), [([1, 0, 0], LOCAL), ([0, 0.3, 0.7], WIDE)])
def test_noise_is_standard_everywhere_and_its_persistence_is_recovered(shares, persistence):
    lattice, rng = Lattice(10.0, 3, LOCAL, WIDE), np.random.default_rng(4)
    points = Points(*rng.uniform([[-80], [-180], [0]], [[80], [180], [3000]], (3, 60)))
    nodes = lattice.weights_at(points, np.tile(shares, (2, 60, 1)))
    years = np.zeros((25, 2, len(nodes.codes), 365), np.float32)
    for year, out in enumerate(years):
        lattice.series(np.uint64(1), nodes, Days.of_year(2000 + year, "noleap"), out)
    series = np.einsum("yvpnd,vpn->ydvp", years[:, :, nodes.nodes], nodes.weights)
    series = series.reshape(-1, 2, 60)
    np.testing.assert_allclose(series.std(0), 1, atol=0.08)
    found = fit_persistence(series, 0 * series)
    np.testing.assert_allclose(found.lag_one, persistence.lag_one, atol=0.03)
    np.testing.assert_allclose(found.shares, persistence.shares, atol=0.02)
    assert found.cross_correlation == pytest.approx(persistence.cross_correlation, abs=0.03)


def on_the_plain(km):
    return Points(km[:, 1] / 111.2, 30 + km[:, 0] / 111.2, np.zeros(len(km)))


@pytest.mark.parametrize("radius", [60, 150, 300])
def test_noise_in_a_gap_has_about_the_kernels_conditional_correlation(radius):
    rng = np.random.default_rng(radius)
    lines = np.arange(-400, 401, 40)
    km = np.stack(np.meshgrid(lines, lines), -1).reshape(-1, 2) + rng.normal(0, 5, (441, 2))
    stations = on_the_plain(km[np.hypot(*km.T) > radius]).xyz
    places, count = on_the_plain(rng.uniform(-0.6 * radius, 0.6 * radius, (80, 2))), len(stations)
    shares = (np.full(2, 0.05), np.full((2, count), 0.05))
    kernel = Interpolator(
        stations, np.zeros((count, 0)), np.full(2, 700.0), np.zeros((2, 0)), *shares, 1.0
    )

    def covariance(a, b):
        return 0.95 * np.exp(-cdist(a, b) / 700) + 0.05 * (cdist(a, b) == 0)

    towards = covariance(stations, places.xyz)
    exact = covariance(places.xyz, places.xyz)
    exact -= towards.T @ np.linalg.solve(covariance(stations, stations), towards)
    exact /= np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))

    def miss(lattice):
        unexplained = kernel.at(places.xyz, np.zeros((80, 0))).unexplained
        nodes = lattice.weights_at(places, lattice.scale_shares(kernel, unexplained))
        loadings = np.zeros((80, len(nodes.codes)))
        np.add.at(loadings, (np.arange(80)[:, None], nodes.nodes), nodes.weights[0])
        np.testing.assert_allclose((loadings**2).sum(1), 1, atol=1e-5)
        distance = cdist(places.xyz, places.xyz) / radius
        return (loadings @ loadings.T - exact)[(distance > 0.2) & (distance < 0.7)].mean()

    lattice = fit_lattice(kernel, LOCAL, WIDE)
    assert abs(miss(lattice)) < 0.15
    assert radius < 100 or miss(replace(lattice, scales=1)) < -0.25
