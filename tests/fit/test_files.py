import netCDF4
import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._core.shipped import MODEL_FILES
from bayestemp._fit.settings import priors_for, read_model


@pytest.fixture
def saved(paper_fit, tmp_path):
    paper_fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_saved_fit_simulates_the_same_bits(country, any_fit, tmp_path):
    any_fit.save(tmp_path / "fit.nc")
    loaded, period = bt.load(tmp_path / "fit.nc"), {"start": "2020-01-01", "end": "2020-03-01"}
    a, b = (
        bt.simulate(f, bt.grid(country.dem), members=1, seed=1, **period) for f in (any_fit, loaded)
    )
    xr.testing.assert_equal(a, b)
    assert repr(loaded) == repr(any_fit)
    assert loaded.stations.equals(any_fit.stations)


def test_damage_is_refused_or_harmless(paper_fit, saved):
    whole, rng, refused = saved.read_bytes(), np.random.default_rng(0), 0
    cuts = [whole[:size] for size in (0, 100, len(whole) // 2)]
    starts = rng.integers(len(whole) - 64, size=12)
    for i, data in enumerate(cuts + [whole[:at] + bytes(64) + whole[at + 64 :] for at in starts]):
        saved.with_stem(str(i)).write_bytes(data)
        try:
            assert bt.load(saved.with_stem(str(i)))._checksum == paper_fit._checksum
        except bt.InputError as error:
            refused += "damaged" in str(error)
    assert refused >= 8


def test_newer_and_foreign_files_are_named(saved, tmp_path):
    with netCDF4.Dataset(saved, "a") as file:
        file.bayestemp_fit_format = 99
    with pytest.raises(bt.InputError, match=r"newer bayestemp \(fit format 99"):
        bt.load(saved)
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(bt.InputError, match="NetCDF file, but not a fit"):
        bt.load(tmp_path / "other.nc")
    with pytest.raises(bt.InputError, match="There is no fit file"):
        bt.load(tmp_path / "absent.nc")


@pytest.mark.parametrize("name", ["paper", "terrain"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_copy_of_a_shipped_model_is_that_model(name, encoding, tmp_path):
    text = (MODEL_FILES / f"{name}.toml").read_text("utf-8")
    (tmp_path / "copy.toml").write_text(text, encoding, newline="\r\n")
    assert read_model(tmp_path / "copy.toml") == ("copy", read_model(name)[1])


def test_an_empty_model_file_is_not_taken_for_the_default(tmp_path):
    (tmp_path / "mine.toml").write_text("# nothing yet\n")
    with pytest.raises(bt.InputError, match="mine.toml has no settings"):
        read_model(tmp_path / "mine.toml")


def test_a_processs_priors_lie_over_its_kinds_and_the_general_ones():
    priors = {"range": {"factor": 5}, "mean": {"range": {"median": 2}}, "tmin_mean": {"unit": 3}}
    settings = read_model({"priors": priors})[1]
    tmin, tmax = (priors_for(settings, "mean", f"{v}_mean") for v in ("tmin", "tmax"))
    assert tmin["range"] == {"median": 2, "factor": 5}
    assert (tmin["unit"], tmax["unit"], tmin["lapse_rate"]) == (3, 1.2, -5.5)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"climate": {"harmonic": 2}}, "no setting climate.harmonic. Choose from harmonics"),
        ({"climate": {"harmonics": 2.5}}, "whole number from 0 to 12"),
        ({"climate": {"trend": "yes"}}, "true or false"),
        ({"climate": 3}, "climate must be a table"),
        ({"extends": "daymet"}, "extends must be terrain"),
        ({"structure": ["regression"]}, "structure must be"),
        ({"weather": {"time_bandwidth_days": -1}}, '"auto" or a number'),
        ({"space": {"covariates": ["slope"]}}, "no 'slope'. Choose from elevation"),
        ({"priors": {"rain": {"unit": 1}}}, "the processes are mean"),
        ({"priors": {"mean": {"sd": {"median": 0}}}}, "priors.mean.sd.median must be"),
        ({"priors": {"smoothness": {"low": 5}}}, "low below its high"),
        ({"rasters": {"elevation": "a.tif"}}, "a name that no covariate has"),
    ],
)
def test_mistakes_in_a_model_name_the_setting(model, message):
    with pytest.raises(bt.InputError, match=message):
        read_model(model)
