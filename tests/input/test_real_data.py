"""Real files, where BAYESTEMP_TEST_DATA names a folder of them."""

import numpy as np
import pandas as pd
import pytest

import bayestemp as bt
from bayestemp._cli.main import main


def test_every_sample_gives_its_expected_row(real_data, tmp_path):
    formats, out = real_data / "formats", tmp_path / "table.csv"
    for row in pd.read_csv(formats / "expected.csv", dtype={"station": str}).itertuples():
        status = main(
            ["check", str(formats / row.folder / row.file), "--no-screen", f"--out={out}"]
        )
        assert status == (2 if pd.isna(row.first_date) else 0), row.file
        if status == 0:
            table = pd.read_csv(out, dtype={"station": str}).query("station == @row.station")
            assert (table.date.min(), table.date.max()) == (row.first_date, row.last_date)
            assert table.tmin.count() == row.n_days_with_tmin
            assert table.tmax.count() == row.n_days_with_tmax
            means = pytest.approx([row.mean_tmin_c, row.mean_tmax_c], abs=0.0051, nan_ok=True)
            assert [table.tmin.mean(), table.tmax.mean()] == means


def test_raw_colorado_gives_up_its_faults_and_keeps_its_normals(real_data):
    folder = real_data / "colorado"
    report = bt.check(
        folder / "ghcnd",
        folder / "snotel",
        stations=folder / "snotel-stations.csv",
        years=(1991, 2020),
    )
    assert {"out of range", "stuck", "spike", "Tmin not below Tmax"} <= set(report.dropped.reason)
    ids = set(report.network.station.values)
    assert len(ids & {"542", "USS0006K04S"}) == 1
    steps = report.findings.query("reason == 'step change' and variable == 'tmin'")
    assert steps[steps.station.str.isdigit()].detail.str.match(r"\+.* 200[456]").sum() >= 11

    ours = report.dropped.query("reason not in ['flagged by the publisher', 'second id']")
    ghcn = report.network.sel(station=[name for name in ids if name.startswith("US")])
    assert ours.station.str.startswith("US").sum() < 0.003 * 2 * ghcn.tmin.count()

    screened = bt.check(folder / "observations.csv.gz", screen=False).network
    screened["station"] = [name.removeprefix("SNTL") for name in screened.station.values]
    shift = abs(report.network.mean("time") - screened.mean("time")).to_dataarray()
    assert shift.sizes["station"] > 75
    assert shift.median() < 0.02
    assert shift.max() < 1


def test_a_screened_network_loses_next_to_nothing(real_data):
    report = bt.check(real_data / "trentino")
    assert report.network.sizes["station"] == 44
    assert len(report.dropped) < 0.0005 * 2 * report.network.tmin.count()


def test_raw_precipitation_is_that_of_the_cleaned_table(real_data):
    folder = real_data / "colorado"
    options = {"years": (1991, 2020), "screen": False, "precipitation": True}
    raw = bt.check(folder / "ghcnd-prcp", *folder.glob("snotel/*_335_*"), **options).network.prcp
    raw["station"] = [name.replace("335", "SNTL335") for name in raw.station.values]
    cleaned = bt.check(folder / "precipitation.csv.gz", **options).network.prcp
    np.testing.assert_allclose(raw, cleaned.sel(station=raw.station), atol=0.01)
