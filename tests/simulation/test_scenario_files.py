"""What scenario files mean, and what their mistakes are told."""

import pickle
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayestemp import InputError
from bayestemp._core.calendar import Days
from bayestemp._simulation.scenario import examples, read_scenario

LEAP_YEAR = Days.of_year(2024, "gregorian")


def test_one_number_serves_both_variables_and_the_rest_is_neutral():
    scenario = read_scenario({"shift": 2})
    assert scenario.shift(LEAP_YEAR).shape == (2, 366)
    assert (scenario.shift(LEAP_YEAR) == 2).all()
    assert (scenario.shift_per_km(LEAP_YEAR) == 0).all()
    assert (scenario.variability(LEAP_YEAR) == 1).all()
    assert not scenario.continue_trend


@pytest.mark.parametrize("calendar", ["gregorian", "noleap"])
def test_monthly_values_follow_the_calendar(calendar):
    days = Days.of_year(2024, calendar)
    tmin, tmax = read_scenario({"shift": {"tmax": np.arange(1, 13)}}).shift(days)
    np.testing.assert_array_equal(tmax, days.time_axis().month)
    assert (tmin == 0).all()


@pytest.mark.parametrize(
    ("ramp", "strengths"),
    [((2020, 2060), [0, 0, 0.5, 1, 1]), ({2020: 0, 2040: 0.2, 2080: 2}, [0, 0, 0.2, 1.1, 2])],
)
def test_a_ramp_scales_every_change(ramp, strengths):
    scenario = read_scenario(
        {
            "shift": 2,
            "shift_per_km": 1,
            "reference_elevation": 900,
            "variability": 1.5,
            "ramp": ramp,
        }
    )
    assert scenario.reference_elevation == 900
    for year, strength in zip([1900, 2020, 2040, 2060, 2300], strengths, strict=True):
        day = Days.of_year(year, "gregorian")[:1]
        found = [scenario.shift(day), scenario.shift_per_km(day), scenario.variability(day)]
        expected = [2 * strength, strength, 1 + strength / 2]
        np.testing.assert_allclose(np.array(found)[:, 0, 0], expected, atol=1e-3)


@pytest.mark.parametrize("name", examples())
def test_examples_travel_and_each_day_stands_alone(name):
    scenario = read_scenario(name)
    assert pickle.loads(pickle.dumps(scenario)) == scenario
    assert scenario.text == examples()[name].read_text(encoding="utf-8")
    days = Days.between("2015-01-01", "2075-12-31")
    for method in (scenario.shift, scenario.shift_per_km, scenario.variability):
        np.testing.assert_array_equal(method(days[9000:9400]), method(days)[:, 9000:9400])


def test_a_dict_is_recorded_as_a_file_that_means_the_same(tmp_path):
    scenario = read_scenario(
        {
            "description": 'Say "+2 °C"\n\\ 🌡',
            "shift": {"tmin": np.float32(1.5), "tmax": tuple(np.linspace(1e-7, 2, 12))},
            "ramp": {2020: 0, np.int64(2050): 1},
            "continue_trend": np.True_,
        }
    )
    (tmp_path / "s.toml").write_text(scenario.text, encoding="utf-8")
    assert read_scenario(tmp_path / "s.toml") == scenario


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows_editors(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes("# +2 °C\r\n[shift]\r\ntmin =\xa0+2\r\n".encode(encoding))
    scenario = read_scenario(tmp_path / "s.toml")
    assert scenario.shift(LEAP_YEAR)[:, 0].tolist() == [2, 0]
    assert scenario.text.startswith("# +2 °C\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "changes nothing"),
        ("shift = 1,5", "not valid TOML.*line 1.*decimal point"),
        ("shfit = 2", "no setting 'shfit'. Did you mean shift.*variability.*continue_trend"),
        ("tmin = 2", "Did you mean shift.tmin"),
        ("shift.tasmin = 2", "no part 'tasmin'. Choose tmin or tmax"),
        ("shift = [1, 2]", "lists 2 values.*twelve"),
        ("shift.tmax = '2C'", "shift.tmax must be a plain number"),
        ("shift = nan", "plain number"),
        ("shift = true", "plain number"),
        ("shift = 275.15", "from -30 to 30"),
        ("variability = 10", "1.1 is 10% more"),
        ("variability = [1, 1, -1, 1, 1, 1, 1, 1, 1, 1, 1, 1]", r"month 3\) is -1"),
        ("shift_per_km = 0.3", "reference_elevation go together"),
        ("shift = 1\nreference_elevation = 1000", "go together"),
        ("[shift]\ntmin = 1\nramp = [2020, 2050]", r"ramp stands inside \[shift\]. Move it"),
        ("shift = 1\nramp = 2050", r"such as \[2020, 2060\]"),
        ("shift = 1\nramp = [2050, 2020]", "2020 after 2050"),
        ("shift = 1\n[ramp]\nstart = 2020\nend = 2050", r"'start' for a year.*\[2020, 2060\]"),
        ("continue_trend = true\nramp = [2020, 2050]", "none is set"),
        ("baseline = '1991-2020'", r"such as \[1991, 2020\]"),
        ("baseline = [2020, 1991]", "a first and a last year"),
        ("baseline = [1991, 2020]\ncontinue_trend = true", "Set only one"),
        ("continue_trend = 'yes'", "true or false"),
        ("shift = 1\ndescription = 2", "description must be text in quotes"),
        ("shift = 1\nramp = { 2020 = 0, 2050 = 40 }", "ramp.2050 is 40, but must be a multiple"),
    ],
)
def test_mistakes_name_the_file_and_the_cause(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        read_scenario(tmp_path / "mine.toml")


@pytest.mark.parametrize("source", ["warmer", 2.0])
def test_an_unknown_scenario_lists_the_examples(source):
    with pytest.raises(InputError, match="continued-trend, mountain-warming, warmer-2c"):
        read_scenario(source)


NUMBERS = st.integers(0, 5) | st.floats(0, 5)
YEARS = st.lists(st.integers(1990, 2060), min_size=2, max_size=2)
MONTHS = NUMBERS | st.lists(NUMBERS, min_size=12, max_size=12)
SEASONAL = MONTHS | st.dictionaries(st.sampled_from(["tmin", "tmax"]), MONTHS)
SCENARIOS = st.fixed_dictionaries(
    {"shift": SEASONAL}, optional={"variability": SEASONAL, "ramp": YEARS, "baseline": YEARS}
)
MISTAKES = st.dictionaries(
    st.sampled_from(["shift", "ramp", "baseline", "continue_trend", "description", "rain"]),
    st.sampled_from([True, "2", None, np.inf, np.nan, 300, [], [1, "2"], {"tmin": {}}]),
    max_size=1,
)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(SCENARIOS, MISTAKES)
def test_a_dict_is_refused_by_name_or_its_text_means_the_same(scenario, mistakes):
    scenario |= mistakes
    try:
        found = read_scenario(scenario)
    except InputError as error:
        assert any(name in str(error) for name in scenario)
    else:
        assert tomllib.loads(found.text) == scenario
        assert read_scenario(tomllib.loads(found.text)) == found
