"""Each format against its documents, read back as its model's reader cuts it up."""

import re

import numpy as np
import pandas as pd
import pytest

import bayestemp as bt
from tests.derived.made_up import ensemble

FORMATS = ["dssat", "apsim", "pcse", "aquacrop", "swat+"]
pytestmark = pytest.mark.filterwarnings("ignore:.*(does not carry|for 20 °C|no place for CO2)")


@pytest.fixture(scope="module")
def days():
    """From mid-year over a 29 February."""
    return bt.derive(ensemble(days=420, start="2031-07-15")).load()


def one(days, site="altiplano"):
    return days.sel(realization=1, site=site).to_dataframe()


def file_of(index, folder, site="altiplano"):
    return folder / index.set_index(["realization", "site"]).file[1, site]


def close(found, expected, decimals=2):
    np.testing.assert_allclose(found, expected, atol=0.51 * 10**-decimals)


def kpa(dew_point):
    return 0.6108 * np.exp(17.27 * dew_point / (dew_point + 237.3))


def test_dssat_has_each_value_under_its_heading(days, tmp_path):
    path = file_of(bt.export(days, "dssat", tmp_path, co2=450), tmp_path)
    assert path.name == "AAAE3102.WTH"
    lines = [line for line in path.read_text().splitlines() if line and line[0] != "!"]
    assert lines[0].startswith("$WEATHER")

    def cut(heading, rows):
        """DSSAT skips the letter after a heading, and reads from there to the next one's end."""
        words = list(re.finditer(r"[A-Z2]+", heading))
        starts = [0, *(word.end() + 1 for word in words[:-1])]
        spans = {w[0]: slice(start, w.end()) for w, start in zip(words, starts, strict=True)}
        return pd.DataFrame({name: [row[span] for row in rows] for name, span in spans.items()})

    place = cut(lines[1], lines[2:3]).iloc[0]
    assert place[["LAT", "LONG", "ELEV", "CCO2"]].astype(float).tolist() == [-17, -68, 4000, 450]
    read, ours = cut(lines[3], lines[4:]), one(days)
    assert read.DATE.tolist() == ours.index.strftime("%Y%j").tolist()
    ours = ours.assign(srad=0.0864 * ours.rsds, wind=172.8)
    columns = ["srad", "tasmax", "tasmin", "pr", "tdps", "wind", "hurs"]
    close(read.iloc[:, 1:].astype(float), ours[columns], 1)


def test_a_mean_below_freezing_is_not_left_for_dssat_to_replace(days, tmp_path):
    with pytest.warns(bt.BayestempWarning, match=r"0 °C or less for 20 °C.*AAAC3102"):
        path = file_of(bt.export(days, "dssat", tmp_path), tmp_path, "svalbard")
    assert "    30   0.1 " in path.read_text()


def test_apsim_has_spaces_constants_and_units(days, tmp_path):
    text = file_of(bt.export(days, "apsim", tmp_path, co2=450, wind=3), tmp_path).read_text()
    section, *lines = (line.partition("!")[0].strip() for line in text.splitlines())
    assert section == "[weather.met.weather]" and not set("\t,") & set(text)
    constants = dict(re.findall(r"(?m)^(\w+) = (\S+)", text))
    assert float(constants["latitude"]) == -17 and {"tav", "amp"} < set(constants)
    names, units, *rows = (line.split() for line in lines if line and "=" not in line)
    assert len(units) == len(names) and all(re.fullmatch(r"\(.*\)", unit) for unit in units)
    read, ours = pd.DataFrame(rows, columns=names).astype(float), one(days)
    close(read[["year", "day"]].T, [ours.index.year, ours.index.day_of_year])
    close(read[["maxt", "mint", "rain"]], ours[["tasmax", "tasmin", "pr"]])
    close(read[["radn", "vp"]].T, [0.0864 * ours.rsds, 10 * kpa(ours.tdps)])
    assert (read[["wind", "co2"]] == [3, 450]).all(axis=None)


@pytest.mark.parametrize("co2", [None, 450])
def test_faos_aquacrop_finds_its_records_after_eight_lines(days, tmp_path, co2):
    path = file_of(bt.export(days, "aquacrop", tmp_path, co2=co2), tmp_path)
    *records, level = path.with_suffix(".CLI").read_text().splitlines()[2:]
    for name, columns in zip(records, (["tasmin", "tasmax"], "evspsblpot", "pr"), strict=True):
        lines = (tmp_path / name).read_text().splitlines()
        assert [int(line.split()[0]) for line in lines[1:5]] == [1, 15, 7, 2031]
        close(np.loadtxt(lines[8:]), one(days)[columns])
    if co2:
        years, levels = np.loadtxt(tmp_path / level, skiprows=3).T
        assert {2031, 2032} < set(years) and set(levels) == {450}
    else:
        assert level == "MaunaLoa.CO2"


def test_swat_has_sorted_lists_no_blank_line_and_its_own_units(days, tmp_path):
    bt.export(days, "swat+", tmp_path, co2=450)
    ours, folder = one(days), tmp_path / "m001"
    expected = {
        ("pcp", "pcp"): ours.pr,
        ("tmp", "tem"): ours[["tasmax", "tasmin"]],
        ("slr", "slr"): 0.0864 * ours.rsds,
        ("hmd", "hmd"): ours.hurs / 100,
        ("wnd", "wnd"): 2 / 0.748,  # FAO-56's factor from 10 m
        ("pet", "pet"): ours.evspsblpot,
    }
    for (kind, ending), values in expected.items():
        _, heading, *names = (folder / f"{kind}.cli").read_text().splitlines()
        assert heading == "filename" and names == sorted(names) and len(names) == 3
        assert names[1] == f"s1_altiplano.{ending}"
        lines = (folder / names[1]).read_text().splitlines()
        assert all(map(str.strip, lines))
        assert list(map(float, lines[2].split())) == [2, 0, -17, -68, 4000]
        read = np.loadtxt(lines[3:])
        close(read[:, :2].T, [ours.index.year, ours.index.day_of_year])
        close(read[:, 2:].squeeze(), values)
    assert (folder / "co2_yr.dat").read_text().splitlines()[1] == "2"
    close(np.loadtxt(folder / "co2_yr.dat", skiprows=3), [[2031, 450], [2032, 450]])


@pytest.mark.parametrize(("format", "message"), [("swat+", "366th"), ("aquacrop", "1902 to 2099")])
def test_years_that_a_model_miscounts_are_warned_of(tmp_path, format, message):
    with pytest.warns(bt.BayestempWarning, match=message):
        bt.export(ensemble(members=1, days=5, start="2100-12-29"), format, tmp_path)


@pytest.mark.parametrize("format", FORMATS)
def test_every_file_says_what_is_derived_and_assumed(days, tmp_path, format):
    bt.export(days.isel(time=slice(3)), format, tmp_path, wind=3.5, co2=450)
    files = [path for path in tmp_path.rglob("*.*") if path.name != "index.csv"]
    assert len(files) >= 6
    for path in files:
        assert re.search(r"(?s)derived.*wind.{1,20}3.5 ?m/s", path.read_text("ascii")), path


@pytest.mark.parametrize("format", ["dssat", "apsim", "pcse"])
def test_our_own_reader_takes_the_files_back(days, tmp_path, format):
    path = file_of(bt.export(days, format, tmp_path), tmp_path)
    network = bt.read_network(path, precipitation=True, screen=False).isel(station=0)
    assert [float(network[name]) for name in ("lat", "lon", "elevation")] == [-17, -68, 4000]
    read, ours = network.to_dataframe().dropna(subset="tmin"), one(days)
    assert len(read) >= len(ours) - 1
    close(read[["tmin", "tmax", "prcp"]], ours.loc[read.index, ["tasmin", "tasmax", "pr"]], 1)
