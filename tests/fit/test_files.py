import json
import math
from functools import reduce

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bayestemp as bt
from bayestemp._core.shipped import MODEL_FILES
from bayestemp._fit.settings import _PRIORS, _SHARED, priors_for, read_model
from bayestemp._models.registry import MODELS, STRUCTURES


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
        ({"structure": "anomalies", "extends": "paper"}, "whose structure is anomalies"),
        ({"extends": "paper", "climate": {"steps": True}}, "Choose from harmonics, lags, trend."),
        ({"climate": {"harmonics": True}}, "whole number from 0 to 12, not True"),
        ({"climate": {"harmonics": "auto"}}, "must be a whole number"),
        ({"weather": {"clip_shocks": math.nan}}, "from 2 to inf, not nan"),
        ({"weather": {"running_means_days": 8}}, "running_means_days must be a list"),
        ({"weather": {"running_means_days": [8, 1]}}, "from 2 to 1000, not 1"),
        (["paper"], "Give terrain, paper, or a TOML file"),
    ],
)
def test_mistakes_in_a_model_name_the_setting(model, message):
    with pytest.raises(bt.InputError, match=message):
        read_model(model)


def test_a_kind_that_is_switched_off_may_keep_its_priors():
    model = {"climate": {"trend": False}, "priors": {"trend": {"unit": 2}}}
    assert read_model(model)[1]["priors"]["trend"]["unit"] == 2


def test_a_third_model_needs_only_to_be_registered(monkeypatch, tmp_path):
    class Third(MODELS["paper"]):
        name, structure = "third", "other"

    text = (MODEL_FILES / "paper.toml").read_text("utf-8").replace('"regression"', '"other"')
    (tmp_path / "third.toml").write_text(text, "utf-8")
    monkeypatch.setattr("bayestemp._fit.settings.MODEL_FILES", tmp_path)
    monkeypatch.setitem(MODELS, "third", Third)
    monkeypatch.setitem(STRUCTURES, "other", Third)
    name, third = read_model({"extends": "third", "climate": {"lags": 3}})
    assert (name, third["structure"], third["climate"]["lags"]) == ("third", "other", 3)
    with pytest.raises(bt.InputError, match="Give terrain, paper, third, or a TOML file"):
        read_model("fourth")


def paths(table):
    """Yield the keys that lead to each value in nested tables."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from ((key, *path) for path in paths(value))
        else:
            yield (key,)


def declared(name):
    schema = {**MODELS[name].schema, **_SHARED, "priors": _PRIORS}
    return [path for path in paths(schema) if path != ("rasters",)]


@pytest.mark.parametrize("name", MODELS)
def test_every_setting_has_a_default(name):
    assert set(declared(name)) <= set(paths(read_model(name)[1]))


VALUES = (
    st.integers(-1, 30)
    | st.floats(0, 10)
    | st.lists(st.integers(0, 50), max_size=2)
    | st.sampled_from([True, "auto", "2", None, math.inf, math.nan, {}, np.int64(3)])
)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=150, deadline=None, derandomize=True)
@given(data=st.data(), value=VALUES)
def test_a_value_is_refused_by_name_or_changes_nothing_else(name, data, value):
    path = data.draw(st.sampled_from(declared(name)))
    change = reduce(lambda inner, key: {key: inner}, reversed(path), value)
    try:
        found = read_model({"extends": name, **change})[1]
    except bt.InputError as error:
        assert path[1] in str(error)
    else:
        expected = read_model(name)[1]
        reduce(dict.get, path[:-1], expected)[path[-1]] = value
        assert json.dumps(found) == json.dumps(expected)  # as in a fit: in order, and 2 is not 2.0
