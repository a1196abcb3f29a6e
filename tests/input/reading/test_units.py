import pytest

import bayestemp as bt
from bayestemp._input.reading.units import unit_named
from tests.input import synthetic
from tests.input.synthetic import assert_same, listing, read

FROM_CELSIUS = {
    "°C": lambda c: c,
    "°F": lambda c: (c * 1.8 + 32).round(),
    "kelvin": lambda c: c + 273.15,
    "tenths of °C": lambda c: (c * 10).round(),
}


def table(truth, unit, headings=("Low", "High")):
    rows = synthetic.rows(FROM_CELSIUS[unit](truth))
    return rows.rename(columns=dict(zip(("tmin", "tmax"), headings, strict=True)))


@pytest.mark.parametrize("unit", FROM_CELSIUS)
@pytest.mark.parametrize("climate", ["continental", "tropical", "desert"])
def test_the_only_plausible_unit_is_taken_and_said(climate, unit):
    truth = synthetic.network(2, 1, climate)
    with pytest.warns(bt.BayestempWarning, match=f"No unit is stated; {unit} was taken"):
        assert_same(bt.read_network(table(truth, unit), screen=False), truth, 0.3)


@pytest.mark.parametrize("unit", FROM_CELSIUS)
@pytest.mark.parametrize("climate", ["polar", "maritime"])
def test_an_unusual_climate_is_read_right_or_asked_about(climate, unit):
    truth = synthetic.network(2, 1, climate)
    try:
        assert_same(read(table(truth, unit)), truth, 0.3)
    except bt.InputError as error:
        assert unit in str(error)
        assert "--units" in str(error)


@pytest.mark.parametrize("climate", synthetic.CLIMATES)
def test_the_plain_table_is_in_celsius_in_any_climate(climate):
    truth = synthetic.network(2, 1, climate, decimals=0)
    assert_same(read(synthetic.rows(truth)), truth)


def test_an_open_case_asks_and_the_option_answers(write):
    path = write("date,low,high\n2001-01-01,23,32\n2001-01-02,23,41\n", "a.csv")
    with pytest.raises(bt.InputError, match=r"a.csv does not state .* could be °C or °F.*--units"):
        read(path)
    assert listing(read(path, units="F"))[0] == ("a", "2001-01-01", -5, 0)
    with pytest.raises(bt.InputError, match=r"Rankine is unknown.*Choose C, F, K"):
        read(path, units="Rankine")


def test_a_short_file_follows_the_others_of_its_layout():
    rows = table(synthetic.network(2, 1, decimals=0), "°C")
    network = read(rows[:365], rows[365:370])
    assert network.tmax.sel(station="S01")[0] == rows.High[365]


def test_the_files_own_unit_wins_over_the_option_unless_it_is_impossible():
    truth = synthetic.network(2, 1)
    with pytest.warns(bt.BayestempWarning, match="--units F was not applied"):
        assert_same(bt.read_network(table(truth, "°C", ("tmin_c", "tmax_c")), units="F"), truth)
    assert_same(read(table(truth, "°F", ("tmin_c", "tmax_c")), units="F"), truth, 0.3)


@pytest.mark.parametrize(
    "text",
    [
        "Temperatures in degrees Fahrenheit\ndate,low,high\n2001-01-01,23,32\n",
        "date,low,high\n2001-01-01,23 °F,32°F\n",
        "# TN and TX in 0.1 degrees Celsius\ndate,TN,TX\n2001-01-01,-50,0\n",
        "date,tmin_f,tmin_c,tmax_f,tmax_c\n2001-01-01,23,-5,32,0\n",
        "date,variable,value,unit\n2001-01-01,tmin,23,degF\n2001-01-01,tmax,273.15,K\n",
    ],
)
def test_units_stated_elsewhere_than_in_a_heading(write, text):
    assert listing(read(write(text))) == [("data", "2001-01-01", -5, 0)]


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        *[("Tmax (°F)", "F"), ("TmaxF", "F"), ("tmax [K]", "K"), ("TX (0.1 °C)", "0.1C")],
        *[("Tmax (Â°C)", "C"), ("tmin (deg c)", "C"), ("TNK", None), ("tmax", None)],
    ],
)
def test_unit_in_a_heading(heading, unit):
    assert unit_named(heading) == unit
