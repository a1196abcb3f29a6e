import pandas as pd
import pytest

import bayestemp as bt
from bayestemp._cli.main import main
from tests.validation.browser import assert_whole_and_inert, look_at
from tests.validation.made_up import HOSTILE, renamed


@pytest.fixture(scope="module")
def folder(country, terrain_fit, paper_fit, tmp_path_factory):
    """Files in which stations and models have hostile names, and the report made of them."""
    folder = tmp_path_factory.mktemp("validate")
    renamed(terrain_fit, HOSTILE, "_<script>$x^$").save(folder / "fit.nc")
    renamed(paper_fit, HOSTILE, "=other").save(folder / "other.nc")
    network = country.network.isel(station=slice(5)).assign_coords(station=HOSTILE)
    table = network[["tmin", "tmax"]].reset_coords(drop=True).to_dataframe().reset_index()
    table.rename(columns={"time": "date"}).to_csv(folder / "data.csv", index=False)
    words = "validate fit.nc data.csv --against other.nc --members 3 --seed 5 --out report.html"
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main(words.split()) == 0
    return folder


def test_the_scores_are_written_beside_the_page(folder):
    scores = pd.read_csv(folder / "report.csv")
    assert set(scores.fit) == {"_<script>$x^$", "'=other"}
    assert set(scores.stations) == {5}
    assert scores.query("score == 'normal_mae'").value.between(0.01, 2).all()
    assert "°C" in set(scores.unit)


def test_the_page_in_a_browser(folder):
    seen = look_at(folder / "report.html")
    assert_whole_and_inert(seen, pictures=10)
    assert seen["title"] == "Validation of _<script>$x^$ against =other"
    assert all(name in seen["text"] for name in HOSTILE)
    assert "3 members (seed 5)" in seen["text"]
    assert seen["text"].index("Monthly normals: Tmin off by") < seen["text"].index("Scores")


@pytest.mark.statistical
def test_precipitation_needs_no_flag(rain_fit, rainy_country, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rain_fit.save("fit.nc")
    amounts = rainy_country.network.prcp.sel(time=slice("2016", "2020")).rename(time="date")
    amounts.to_series().dropna().to_csv("data.csv")
    assert (
        main(
            [
                "validate",
                "fit.nc",
                "data.csv",
                "--members",
                "3",
                "--seed",
                "1",
                "--out",
                "report.html",
            ]
        )
        == 0
    )
    assert "The data have no temperature" in capsys.readouterr().err
    with pytest.warns(bt.BayestempWarning):
        twin = bt.validate(rain_fit, "data.csv", members=3, seed=1).scores
    assert set(twin.variable) == {"prcp"}
    pd.testing.assert_series_equal(pd.read_csv("report.csv").value, twin.value, rtol=1e-5)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 9
    assert "<b>Annual totals:</b> off by" in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit.nc data.csv --out report.pdf", "end its name in .html"),
        ("fit.nc data.csv --out data.html", "data.csv is one of the inputs"),
        ("fit.nc . --out data.html", "would replace data.csv"),
        ("fit.nc data.csv --out nowhere/report.html", "does not exist"),
        ("fit.nc data.csv --folds 1 --out report.html", "folds must be"),
        ("absent.nc data.csv --out report.html", "absent.nc"),
        ("data.csv fit.nc --out report.html", "data.csv"),
    ],
)
def test_mistakes_leave_every_file_as_it_was(folder, words, message, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    before = {file: file.stat().st_mtime_ns for file in folder.iterdir()}
    assert main(["validate", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert before == {file: file.stat().st_mtime_ns for file in folder.iterdir()}
