"""The paper's drawn climates stay near the stations'."""

import numpy as np
import pytest

from bayestemp._models.paper.plausible import bounded, station_ranges


def test_no_draw_of_the_fields_puts_a_mean_far_beyond_the_stations(country, paper_fit):
    contents = paper_fit._contents
    estimates = contents.climate.stations.estimates
    wild = np.random.default_rng(0).normal(size=(len(estimates), 5000))
    fields = estimates.mean(1, keepdims=True) + (3 * estimates.std(1, keepdims=True) + 0.05) * wild
    cycle = contents.model.mean_cycle(fields)
    for v, name in enumerate(("tmin", "tmax")):
        observed = country.network[name].mean("time")
        ends = cycle[v, 0] + np.array([[-0.5], [0.5]]) * cycle[v, -1]
        assert observed.min() - 6 < ends.min() < observed.min() - 3
        assert observed.max() + 3 < ends.max() < observed.max() + 6


def test_climates_like_the_stations_are_left_as_they_are():
    cycle = np.random.default_rng(1).normal(0, [[5], [2], [1], [0.3]], (2, 4, 50))
    np.testing.assert_allclose(bounded(cycle, station_ranges(cycle)), cycle, atol=1e-12)


def test_a_short_records_steep_drift_does_not_widen_the_range():
    cycle = np.zeros((2, 2, 3))
    cycle[:, 0], cycle[:, 1] = [5, 0, -9], [0, 0, 8]  # the third was seen at the end, at −1 °C
    assert station_ranges(cycle)[:, 0, 0] == pytest.approx([-1, 5])
