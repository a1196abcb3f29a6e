"""Precipitation comes back in mm from every layout, with nothing else taken for it."""

import argparse

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._cli.data_options import add_data_options, read_data
from bayestemp._cli.main import main
from bayestemp._input.coercion import as_network
from bayestemp._input.findings import FLAGGED, SUMMED
from bayestemp._input.reading.amounts.headings import amount_rank
from bayestemp._input.reading.amounts.units import depth_named
from tests.input.reading import layouts
from tests.input.reading.layouts import GAUGE_ID, GAUGES, RAIN, SAMPLES, TRUTH, lines
from tests.input.synthetic import assert_same, dly_line, read

NAN = np.nan
HINT = "which --precipitation reads"
HUNDREDTH = 0.13  # mm: half of a hundredth of an inch


def check(*data, **options):
    return bt.check(*data, screen=False, precipitation=True, **options)


def assert_amounts(report, expected, tolerance=1e-4):
    np.testing.assert_allclose(report.network.prcp.squeeze(), expected, atol=tolerance)


def days(cells, row="2001-01-{n:02},{cell}", headings="date,rain (mm)\n"):
    return headings + "".join(row.format(n=n, cell=c) + "\n" for n, c in enumerate(cells, 1))


def dropped_days(report, reason):
    return report.dropped.query("reason == @reason").date.dt.day.tolist()


@pytest.mark.parametrize("layout", layouts.WITH_RAIN)
def test_beside_temperatures(write, layout):
    sample = SAMPLES[layout]
    path = write(sample.text.encode(sample.encoding), sample.name)
    report, without = check(path), bt.check(path, screen=False)
    assert_amounts(report, RAIN, HUNDREDTH)
    assert report.network.drop_vars("prcp").identical(without.network)
    assert report._warnings() == without._warnings()
    assert str(without).count(HINT) == 1
    assert HINT not in str(report)


@pytest.mark.parametrize("layout", GAUGES)
def test_a_gauge_alone(write, layout):
    sample = GAUGES[layout]
    path = write(sample.text, sample.name)
    report = check(path)
    assert_amounts(report, RAIN, HUNDREDTH)
    assert report.network.station.item() == sample.station
    assert report.network.time[0] == RAIN.index[0]
    np.testing.assert_allclose(report.network.lat, sample.place[0])
    assert report.network.tmin.isnull().all()
    assert not report._warnings()
    with pytest.raises(
        bt.InputError, match=None if "month" in layout or layout == "wide" else HINT
    ):
        read(path)


def test_gauges_and_thermometers_make_one_network(write, tmp_path, capsys):
    write("station,date,tmin,tmax\n" + lines("A,{d:%F},{n},{x}\nB,{d:%F},{n},{x}"), "in/t.csv")
    folder = write("station,date,prcp\n" + lines("B,{d:%F},{p}\nC,{d:%F},{p}"), "in/p.csv").parent
    network, out = check(folder).network, tmp_path / "out.csv"
    assert network.count("time").to_dataarray().values.tolist() == [[90, 90, 0]] * 2 + [[0, 90, 90]]
    assert main(["check", str(folder), "--no-screen", f"--out={out}", "--precipitation"]) == 0
    assert out.read_text().startswith("station,date,tmin,tmax,prcp\n")
    assert check(out).network.identical(network)
    assert main(["check", str(folder), "--no-screen", f"--out={out}"]) == 0
    assert out.read_text().startswith("station,date,tmin,tmax\n")
    assert f"{HINT}: p.csv" in capsys.readouterr().out


def test_a_sheet_of_rain_belongs_to_the_workbooks_station(tmp_path):
    with pd.ExcelWriter(tmp_path / "Aspen.xlsx") as book:
        TRUTH.isel(station=0).to_dataframe()[["tmin", "tmax"]].to_excel(book, sheet_name="Data")
        RAIN.rename("mm").rename_axis("date").to_excel(book, sheet_name="Rainfall")
    report = check(tmp_path / "Aspen.xlsx")
    assert_same(report.network, TRUTH.assign_coords(station=["Aspen"]))
    assert_amounts(report, RAIN)


def test_a_dataset_keeps_its_precipitation_and_files_give_it_if_asked(write):
    path = write("station,date,tmin,tmax,prcp\n" + lines("A,{d:%F},{n},{x},{p}"))
    network = check(path).network
    assert as_network(network) is network
    assert as_network(network[["prcp"]]).tmin.isnull().all()
    inches = network.assign(prcp=(network.prcp / 25.4).assign_attrs(units="in"))
    np.testing.assert_allclose(as_network(inches).prcp[0], RAIN, atol=1e-4)
    assert "prcp" not in as_network(path)
    assert "prcp" in as_network(path, precipitation=True)
    assert "prcp" in as_network(network.rename(prcp="pr"), precipitation=True)
    dry = write("station,date,tmin,tmax\n" + lines("A,{d:%F},{n},{x}"), "t.csv")
    assert "prcp" not in as_network(dry, precipitation=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precipitation": True}, "the data hold none.*--columns prcp=NAME"),
        ({"precipitation_units": "in"}, "no use without --precipitation"),
        ({"columns": {"prcp": 4}}, "no use without --precipitation"),
        ({"precipitation": True, "precipitation_units": "ells"}, "Choose mm, in or 0.1mm"),
        ({"precipitation": True, "columns": {"prcp": "Wet"}}, "no file has that column"),
    ],
)
def test_options_that_can_do_nothing_are_refused(write, options, message):
    with pytest.raises(bt.InputError, match=message):
        read(write("station,date,tmin,tmax\n" + lines("A,{d:%F},{n},{x}")), **options)


def test_a_likely_column_is_named_if_none_was_read(write):
    path = write("fecha,tmin,tmax,Lluvia acumulada\n" + lines("{d:%F},{n},{x},{p}"))
    with pytest.raises(bt.InputError, match="'Lluvia acumulada' may hold precipitation"):
        check(path)
    assert_amounts(check(path, columns={"prcp": "Lluvia acumulada"}), RAIN)


def test_headings():
    ours = (
        "PRCP|Precip. (in)|precip_in|PrecipitationIn|Total Precipitation|rainfall_mm|RR|ppt|P (mm)"
        "|Niederschlagshöhe|Précipitations (mm)|Precipitación diaria|Pioggia|Chuva|Neerslag|Nedbør"
        "|Осадки, мм|降水量(mm)|일강수량(mm)|24h rainfall|Rain_mm_Tot|Opady|precip_0.1mm"
    )
    others = (
        "SNOW|SNWD|Snow depth (cm)|swe(mm)|RH|Humidity|Precipitation Accumulation (in)|Rain (YTD)"
        "|cum_rain|Rain rate (mm/h)|Rain (mm/hr)|precipitation_hours|precip_probability|Rain flag"
        "|Precipitation (%)|rain_7d|climo_precip_in|Evaporation (mm)|PP|P|Pressure|rain days|rain_1"
    )
    assert [heading for heading in ours.split("|") if amount_rank(heading) is None] == []
    assert [heading for heading in others.split("|") if amount_rank(heading) is not None] == []


def test_units_in_headings():
    expected = {
        "mm": ["Rain in mm", "rain (l/m²)", "(mm d-1)", "precipmm", "(kg m-2)", "(millimetres)"],
        "in": ["precip_in", "PrecipIn", 'Rain (")', "(in/day)", "ppt (inches)"],
        "0.1mm": ["RR (0.1 mm)", "(tenths of mm)", "(1/10 mm)"],
        "0.01in": ["(hundredths of an inch)"],
        "mm/s": ["(kg m-2 s-1)", "(kg/m^2/s)", "(kg m**-2 s**-1)"],
        "m": ["tp (m)"],
        None: ["rain", "rain in Spain", "Date (mm/dd/yyyy)", "(hPa)"],
    }
    assert {
        u: [t for t in texts if depth_named(t) == u] for u, texts in expected.items()
    } == expected


def test_traces_are_dry_and_codes_are_missing(write):
    cells = ["T", "Tr", "Ip", "<0.1", "trace", "0.00T", "M", "-99", "-9999", "9999", "999.9", "-2"]
    report = check(write(days([*cells, "99", "99.9", "2500"])))
    assert_amounts(report, [*[0] * 6, *[NAN] * 5, -2, 99, 99.9, 2500])
    assert not report._warnings()


def test_a_code_that_could_be_rain_is_known_by_its_company(write):
    report = check(write(days([0, 3, *[99.9] * 6, 0, 12])))
    assert_amounts(report, [0, 3, *[NAN] * 6, 0, 12])
    assert "99.9 came too often" in report._warnings()[0]
    assert_amounts(check(write(days([0, 620, 999, 80]))), [0, 620, 999, 80])
    inches = days([0, 99.99, 1], headings="date,rain (in)\n")
    assert_amounts(check(write(inches)), [0, NAN, 25.4])


def ghcn_texts():
    """Days 2 to 4 are in one total, over presumed zeros; 6 failed; 8 closes one with no count."""
    amounts, total, count = [10, 0, 0, -9999, 0, 700, 0, -9999, 20], [-9999] * 8, [-9999] * 3 + [3]
    total[3], total[7] = 150, 30
    series = {"PRCP": amounts, "MDPR": total, "DAPR": count, "SNOW": [50] * 9}
    dly = "".join(dly_line(GAUGE_ID, 2001, 1, e, v, [6] * (e == "PRCP")) for e, v in series.items())
    rows = "".join(
        f"{GAUGE_ID},200101{n:02},{element},{v},{'P' * (v == 0)},{'I' * (v == 700)},N,\n"
        for element, values in series.items()
        for n, v in enumerate(values, 1)
        if v != -9999
    )
    table = pd.DataFrame({e: pd.Series(v) for e, v in series.items()}).replace(-9999, NAN)
    table = table.astype("Int64").assign(
        STATION=GAUGE_ID,
        DATE=pd.date_range("2001-01-01", periods=9),
        PRCP_ATTRIBUTES=[",I,N" if v == 700 else ",,N" for v in amounts],
    )
    return [dly.replace("    0  7", "    0P 7"), rows, table.to_csv(index=False)]


@pytest.mark.parametrize("text", ghcn_texts(), ids=["dly", "rows", "columns"])
def test_ghcn_totals_spoil_the_days_that_they_cover(write, text):
    report = check(write(text))
    assert_amounts(report, [1, NAN, NAN, NAN, 0, NAN, NAN, NAN, 2])
    assert dropped_days(report, SUMMED) == [2, 3, 4, 7, 8]
    assert dropped_days(report, FLAGGED) == [6]
    assert report.dropped.value.tolist()[:3] == [0, 0, 15]


def test_a_total_reaches_back_into_the_years_asked_for(write):
    rows = ["20001230,PRCP,10", "20001231,PRCP,0", "20010101,MDPR,90", "20010101,DAPR,2"]
    report = check(write("".join(f"{GAUGE_ID},{row},,,N,\n" for row in rows)), years=(2000, 2000))
    assert_amounts(report, 1)


@pytest.mark.parametrize(
    "text",
    [
        days([1, "S", "S", "9.0A", 2]),
        days([1, "Acum", "Acum", 9, 2]),
        days(["1,1", ",", "0,", "9,3", "2,"], "I,7,2001,1,{n},{cell},Y", layouts.BOM_RAIN),
        days(["1,", ",C", "0.0,L", "9,F", "2,E"], "7,2001-01-{n:02},,,,,{cell}", layouts.ECCC_RAIN),
        layouts.MIDAS_RAIN
        + "".join(
            f"2001-01-0{day},5,1,900,{count},7,{mm},0,6\n"
            for day, count, mm in [(2, 1, 1), (5, 3, 9), (6, 1, 2)]
        ),
    ],
    ids=["ACIS", "AEMET", "Bureau of Meteorology", "Environment Canada", "MIDAS"],
)
def test_other_publishers_totals(write, text):
    report = check(write(text))
    assert_amounts(report, [1, NAN, NAN, NAN, 2])
    assert dropped_days(report, SUMMED) == [2, 3, 4]


@pytest.mark.parametrize(
    ("headings", "row", "cells"),
    [
        ("STAID,DATE,RR,Q_RR\n", "7,200101{n:02},{cell}", ["0,0", "90,1", "-9999,9", "0,0"]),
        (layouts.JMA_RAIN, "2001/1/{n},{cell},1", ["--,1,8", "9,0,4", ",,1", "0,1,5"]),
        (
            "DATE,MAX,MIN,FRSHTT,PRCP,PRCP_ATTRIBUTES\n",
            "2001-01-{n:02},50,30,0,{cell}",
            ["0.00,G", "0.00,H", "99.99,", "0.00,I"],
        ),
    ],
    ids=["ECA&D", "JMA", "GSOD"],
)
def test_publishers_flags(write, headings, row, cells):
    report = check(write(days(cells, row, headings)))
    assert_amounts(report, [0, NAN, NAN, 0])
    assert dropped_days(report, FLAGGED) == [2]


def test_a_gsod_station_that_never_reports_has_no_gauge(write):
    with pytest.raises(bt.InputError, match=r"All precipitation was dropped \(flagged"):
        check(write(layouts.GSOD + lines(layouts.GSOD_ROW.replace("{pi:4.2f}G", "0.00I"))))


def test_an_accumulation_is_differenced(write):
    # A dip and its recovery, the water year's end, a gap, and a leap that is taken back.
    levels = [30, 30.5, 30.4, 30.5, 31, 0, 0.2, "", 1.2, 1.3, 9, 1.3, 1.4]
    dates = pd.date_range("2000-09-26", periods=len(levels))
    text = "Date,A (1) Precipitation Accumulation (in) Start of Day Values\n" + "".join(
        f"{date:%F},{level}\n" for date, level in zip(dates, levels, strict=True)
    )
    report = check(write(text))
    inches = np.array([0.5, 0, 0, 0.5, NAN, 0.2, NAN, NAN, 0.1, NAN, NAN, 0.1])
    assert_amounts(report, inches * 25.4)
    assert report.network.time[0] == dates[0]
    assert dropped_days(report, SUMMED) == [2, 3]


@pytest.mark.parametrize(
    ("headings", "row", "scale", "warning"),
    [
        ("date,low (F),high (F),rain", "{nf:.0f},{xf:.0f},{pi:.2f}", 1, None),
        ("date,low (F),high (F),rain", "{nf:.0f},{xf:.0f},{p}", 1, "temperatures are in °F"),
        ("date,low (0.1 C),high (0.1 C),rain", "{n10},{x10},{p10}", 1, "tenths of mm was taken"),
        ("date,low (C),high (C),rain", "{n},{x},{pi:.2f}", 1 / 25.4, "small enough for inches"),
        ("date,prcp", "{pi:.2f}", 1 / 25.4, "small enough for inches"),
    ],
)
def test_a_unit_that_is_not_stated(write, headings, row, scale, warning):
    report = check(write(f"{headings}\n" + lines("{d:%F}," + row)))
    assert_amounts(report, RAIN * scale, HUNDREDTH)
    assert [warning in text for text in report._warnings()] == [True] * bool(warning)


@pytest.mark.parametrize(("cell", "unit"), [("{pi:.2f}", "in"), ("{p10}", "0.1mm")])
def test_an_unbelievable_unit_is_asked_for(write, cell, unit):
    path = write("date,rain\n" + lines("{d:%F}," + cell))
    with pytest.raises(bt.InputError, match="Say which with --precipitation-units"):
        check(path)
    assert_amounts(check(path, precipitation_units=unit), RAIN, HUNDREDTH)


def test_a_files_own_unit_stands(write):
    report = check(write(days([0, 3])), precipitation_units="in")
    assert_amounts(report, [0, 3])
    assert "not applied where the file states mm" in report._warnings()[0]


def test_a_stated_unit_that_the_amounts_belie_is_overruled(write):
    path = write("date,rain (mm)\n" + lines("{d:%F},{pi:.2f}"))
    assert_amounts(check(path, precipitation_units="in"), RAIN, HUNDREDTH)


def test_positions_in_a_table_without_headings(write):
    path = write("SOMEWHERE\n" + lines("{d:%F},{xf:.0f},{pi:.2f}").replace(",0.00\n", ",T\n", 3))
    report = check(path, columns={"date": 1, "prcp": 3}, precipitation_units="in")
    assert_amounts(report, RAIN, HUNDREDTH)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RAIN.cumsum().round(1).rename("rain").rename_axis("date").to_csv(), "running total"),
        ((RAIN > 0).astype(int).rename("rain").rename_axis("date").to_csv(), "marks of wet days"),
        ((RAIN / 86400).rename("rain").rename_axis("date").to_csv(), "a rate for each second"),
        ("id,time,prcp\n" + lines("A,{d:%F} 06:00,{p}\nA,{d:%F} 18:00,0"), "hourly"),
        ("year,month,rain\n2001,1,50\n2001,2,60\n", "monthly values"),
        (days([1, "2 or 3"]), "line 3: '2 or 3'.*not an amount"),
    ],
    ids=["running", "marks", "rate", "hourly", "monthly", "cell"],
)
def test_what_is_no_days_amount_is_refused(write, text, message):
    with pytest.raises(bt.InputError, match=message):
        check(write(text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (GAUGES["plain"].text.replace(",0.0\n", ",-\n"), "No day is dry"),
        (GAUGES["plain"].text.replace(",0.0\n", ",-1\n"), "Many amounts are negative"),
        (days([0, 3], "2001-01-0{n},{cell},1", "date,rain,snowfall\n"), "snow that the rain"),
        ("date,cold,warm,rain\n" + lines("{d:%F},{n},{x},{p}"), "among 'cold', 'warm'"),
    ],
    ids=["blank", "negative", "snow", "temperatures"],
)
def test_what_would_bias_a_fit_is_told(write, text, warning):
    assert warning in check(write(text))._warnings()[0]


@pytest.mark.parametrize(
    ("name", "attributes", "scale"),
    [
        ("pr", {"units": "kg m-2 s-1", "standard_name": "precipitation_flux"}, 1 / 86400),
        ("tp", {"units": "m", "long_name": "Total precipitation"}, 1e-3),
        ("x", {"units": "kg m-2", "standard_name": "precipitation_amount"}, 1),
        ("precip", {"units": "mm/day"}, 1),
        ("rr", {"units": "mm h-1"}, 1 / 24),
    ],
)
def test_netcdf(tmp_path, name, attributes, scale):
    dims, path = ("station", "time"), tmp_path / "a.nc"
    snow = {"units": "kg m-2 s-1", "standard_name": "snowfall_flux"}
    gauge = xr.Dataset(
        {name: (dims, [RAIN * scale], attributes), "prsn": (dims, [RAIN], snow)}, TRUTH.coords
    )
    gauge.merge(TRUTH).to_netcdf(path)
    assert_amounts(check(path), RAIN)
    assert HINT in str(bt.check(path, screen=False))
    with pytest.raises(bt.InputError, match=HINT):
        read(gauge)


def test_a_command_may_ask_for_precipitation_where_there_is_any(write, tmp_path):
    parser = argparse.ArgumentParser()
    add_data_options(parser)
    gauge, args = write(GAUGES["plain"].text, "p.csv"), parser.parse_args(["--no-screen"])
    thermometer = write("station,date,tmin,tmax\n" + lines("A,{d:%F},{n},{x}"), "t.csv")
    networks = [
        read_data([path], args, tmp_path / "out.nc", precipitation=True)
        for path in (gauge, thermometer)
    ]
    assert ["prcp" in network for network in networks] == [True, False]
