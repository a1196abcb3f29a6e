"""The split of the variance, on series whose components are known."""

import numpy as np
import pytest
from scipy import signal

from bayestemp._indices.split import Design, share_error, split_variance


def share(values, design):
    parts = split_variance(values, design)
    return parts.share(parts.climate)


def series(members, draws, years, *, level=1.0, slope=0.0, rho=0.0, places=1500, seed=0):
    """Weather has variance 4. Each place is an independent trial."""
    rng = np.random.default_rng(seed)
    draw, time = np.arange(members) % draws, np.arange(years)[:, None] - (years - 1) / 2
    innovations = rng.normal(0, 2, (members, years, places))
    innovations[:, 1:] *= np.sqrt(1 - rho**2)
    levels, slopes = rng.normal(size=(2, draws, 1, places))[:, draw]
    shared = 50 + 0.7 * time + 3 * np.sin(time)
    values = shared + level * levels + slope * slopes * time
    return values + signal.lfilter([1], [1, -rho], innovations, axis=1), Design(draw, years)


@pytest.mark.parametrize("rho", [-0.2, 0.0, 0.5])
@pytest.mark.parametrize(
    ("members", "draws", "years", "replicates"),
    [
        (100, 25, 1, "members"),
        (50, 20, 3, "members"),
        (40, 10, 12, "members"),
        (100, 100, 10, "years"),
        (40, 40, 20, "years"),
        (44, 40, 12, "years"),
    ],
)
def test_known_parts_are_recovered(members, draws, years, replicates, rho):
    values, design = series(members, draws, years, level=1.5, slope=0.1, rho=rho)
    assert design.replicates == replicates
    climate, weather, _ = split_variance(values, design)
    assert climate.mean() == pytest.approx(1.5**2 + 0.1**2 * np.arange(years).var(), rel=0.06)
    assert weather.mean() == pytest.approx(4, rel=0.04)


def test_years_that_resemble_each_other_are_not_taken_for_climate():
    values, design = series(200, 200, 15, level=0, rho=0.5, places=200)
    naive = values.mean(1).var(0, ddof=1) - (values - values.mean(0)).var(1, ddof=1).mean(0) / 15
    assert naive.mean() / 4 > 0.1
    assert share(values, design).mean() < 0.025


def test_one_year_is_the_textbook_analysis_of_variance():
    values, design = series(24, 6, 1, level=3, places=1)
    groups = values.reshape(4, 6).T
    within = groups.var(1, ddof=1).mean()
    between = groups.mean(1).var(ddof=1) - within / 4
    np.testing.assert_allclose(np.ravel(split_variance(values, design)), [between, within, 0])


@pytest.mark.parametrize("shape", [(40, 40, 10), (100, 25, 1)])
def test_the_error_of_the_share_is_its_real_scatter(shape):
    values, design = series(*shape, level=1.5, rho=0.2, places=500)
    scatter = share(values, design).std()
    assert np.sqrt(np.mean(share_error(values, design) ** 2)) == pytest.approx(scatter, rel=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_order_and_numbering_of_members_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    values, design = series(rng.integers(12, 40), 10, rng.integers(5, 9), places=3, seed=seed)
    order = rng.permutation(len(values))
    shuffled = split_variance(values[order], Design(100 - 3 * design.draw[order], design.years))
    np.testing.assert_allclose(shuffled, split_variance(values, design))


@pytest.mark.parametrize("shape", [(1, 1, 30), (40, 4, 30), (50, 50, 4), (52, 50, 1)])
def test_too_few_replicates_give_no_number(shape):
    values, design = series(*shape, places=2)
    assert design.replicates is None
    assert np.isnan([*split_variance(values, design), share_error(values, design)]).all()


@pytest.mark.parametrize(
    ("members", "draws", "years", "count"),
    [(60, 20, 1, 3), (20, 10, 12, 2), (48, 6, 4, 4), (50, 17, 10, 3)],
)
def test_three_known_parts_are_recovered(members, draws, years, count):
    """The scenarios differ in level and in trend, and the last ensemble is not quite even."""
    values, _ = series(members, 1, years, level=0, rho=0.3, places=4000)
    rng, number, time = np.random.default_rng(1), np.arange(members), np.arange(years)
    draw, scenario = number // count % draws, number % count
    paths = (scenario[:, None] * (1 + time / 10))[..., None]
    values = values + paths + 1.5 * rng.normal(size=(draws, 1, 4000))[draw]
    parts = split_variance(values, Design(draw, years, scenario))
    expected = [1.5**2, 4, paths.var(0).mean()]
    np.testing.assert_allclose(np.mean(parts, 1), expected, rtol=0.04)


def test_one_year_of_scenarios_is_the_textbook_two_way_analysis():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(8, 3)) + 2 * rng.normal(size=(8, 1)) + [0, 1, 4]  # (draw, scenario)
    rows, columns = table.mean(1), table.mean(0)
    error = ((table - rows[:, None] - columns + table.mean()) ** 2).sum() / (7 * 2)
    expected = [rows.var(ddof=1) - error / 3, error, columns.var() - error / 8 * 2 / 3]
    design = Design(np.arange(24) // 3, 1, np.arange(24) % 3)
    np.testing.assert_allclose(np.ravel(split_variance(table.reshape(24, 1, 1), design)), expected)
