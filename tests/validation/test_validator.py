"""The validator itself: it must pass a perfect ensemble, and catch each planted fault."""

import numpy as np
import pandas as pd
import pytest

from bayestemp._validation.comparison import Comparison, describe_member, describe_record, stacked
from bayestemp._validation.scorecard import cards
from bayestemp._validation.scores import score_rows
from bayestemp._validation.statistics import describe
from bayestemp._validation.subjects import TEMPERATURE
from tests.validation.made_up import cycle, weather

pytestmark = pytest.mark.filterwarnings("error")

STATIONS, YEARS = 5, 20
CLIMATE = cycle(YEARS * 365) + np.array([0, 14])[:, None, None]


@pytest.fixture(scope="module")
def members():
    rng = np.random.default_rng(0)
    return [weather(rng, STATIONS, YEARS) for _ in range(20)]


@pytest.fixture(scope="module")
def judge():
    record = weather(np.random.default_rng(1), STATIONS, YEARS, gaps=0.05)
    described = describe_record(record, [np.arange(STATIONS)], 0)

    def judge(ensemble):
        found = stacked(describe_member(record, member, TEMPERATURE) for member in ensemble)
        comparison = Comparison(*described, found)
        table = pd.DataFrame(score_rows(comparison, seen_by_fit=False))
        return table.set_index(["score", "variable"], drop=False).sort_index()

    return judge


def wrong(scores):
    return set(scores.loc[scores.verdict == "wrong", "score"])


def told(scores, verdict):
    (card,) = cards(scores.reset_index(drop=True).assign(fit="it", places="new", stations=STATIONS))
    return dict(next(one.lines for one in card.findings if one.verdict == verdict))


def test_a_perfect_ensemble_passes(judge, members):
    scores = judge(members)
    assert not wrong(scores)
    assert (scores.verdict == "within noise").mean() > 0.8


def test_a_bias_is_caught_and_measured(judge, members):
    scores = judge([member + np.array([0, 1.5])[:, None, None] for member in members])
    assert wrong(scores) >= {"normal_mae", "normal_crps", "normal_cover90"}
    assert not wrong(scores) & {"sd_mae", "tail_mae", "persistence_mae", "pair_mae"}
    assert scores.value["normal_mae", "tmax"] == pytest.approx(1.5, abs=0.25)
    line = told(scores, "wrong")["Monthly normals"]
    assert "Tmax" in line and "too warm" in line and "Tmin" not in line


def test_too_little_spread_is_caught(judge, members):
    scores = judge([CLIMATE + 0.7 * (member - CLIMATE) for member in members])
    assert wrong(scores) >= {"sd_mae", "sd_error", "tail_mae", "peak_bias", "regional_sd_ratio"}
    assert not wrong(scores) & {"normal_mae", "persistence_mae", "pair_mae"}
    assert scores.value["sd_error", "tmin"] == pytest.approx(0.3, abs=0.03)
    assert "too calm" in told(scores, "wrong")["Day-to-day spread"]


@pytest.mark.parametrize(("spread", "word"), [(0.7, "too mild"), (1.4, "too harsh")])
def test_the_scores_of_risk_lean_the_way_that_the_members_do(judge, members, spread, word):
    scores = judge([CLIMATE + spread * (member - CLIMATE) for member in members])
    names = ["severity_bias", "record_share", "peak_sd_ratio", "sudden_change_ratio"]
    assert ((scores.value - scores.ideal)[names] * (spread - 1) > 0.05).all()
    assert word in told(scores, "wrong")["Members that beat a season's five-day record"]


def test_shuffled_days_are_caught(judge, members):
    order = np.random.default_rng(2).permutation(YEARS * 365)
    scores = judge([CLIMATE + (member - CLIMATE)[..., order] for member in members])
    assert wrong(scores) >= {"persistence_mae", "spell_mae", "longest_spell_bias"}
    assert wrong(scores) >= {"annual_sd_ratio", "rare_run_ratio", "severity_bias", "record_share"}
    assert "too seldom" in told(scores, "wrong")["Three rare cold nights, or hot days, in a row"]
    assert "too harsh" in told(scores, "wrong")["The sharpest falls and rises in a day"]
    assert not wrong(scores) & {"normal_mae", "sd_mae", "pair_mae"}
    assert "too short" in told(scores, "wrong")["The year's longest spell"]


def test_stations_that_do_not_share_their_weather_are_caught(judge, members):
    def apart(member):
        return np.stack([np.roll(member[:, s], 365 * s, -1) for s in range(STATIONS)], 1)

    assert wrong(judge(map(apart, members))) - {"normal_cover90"} == {
        "pair_mae",
        "cross_mae",
        "regional_sd_ratio",
        "reach_ratio",
    }


def test_members_that_agree_too_well_are_caught(judge, members):
    scores = judge([0.98 * members[0] + 0.02 * member for member in members])
    assert "too confident" in told(scores, "wrong")["Normals inside the 90% interval"]


def test_tmin_above_tmax_is_caught(judge, members):
    assert "crossed_percent" in wrong(judge([m - np.array([0, 9])[:, None, None] for m in members]))


def test_the_noise_is_that_of_true_repeats_of_the_record(members):
    """Resampling must find what only a test can know: how records of one climate differ."""
    repeats = [describe(member) for member in members]
    warming = np.linspace(0, 6, YEARS * 365, dtype=np.float32)  # a trend is not noise
    found = [describe_record(m + warming, [np.arange(STATIONS)], 0)[1] for m in members[:3]]
    for name in (
        "normal",
        "sd",
        "tail",
        "extreme",
        "spell",
        "autocorrelation",
        "annual_sd",
        "pair",
    ):
        true = np.var([one[name] for one in repeats], 0, ddof=1).mean()
        resampled = np.mean([one[name].var(0, ddof=1) for one in found])
        assert np.sqrt(resampled / true) == pytest.approx(1, abs=0.25), name
