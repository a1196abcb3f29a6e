"""Users' copies of a released model file go on loading, and their settings on counting."""

from pathlib import Path

import numpy as np

from bayestemp._fit.fitting import prepare
from bayestemp._fit.settings import priors_for, read_model

COPY = Path(__file__).with_name("models") / "terrain-0.1.0.toml"


def test_a_copy_keeps_its_settings_and_gains_the_new_ones():
    settings = read_model(COPY)[1]
    assert settings["weather"]["match_yearly_extremes"]
    assert priors_for(settings, "tails", "tmin_tails")["normal_years"] == 30
    assert settings["climate"]["steps"] and settings["weather"]["run_share"] == "auto"


def test_matching_yearly_extremes_still_moves_the_tails_and_nothing_else(country):
    network = country.network.isel(station=slice(8))
    then, now = (prepare(network, x, None, (), 0).climates[0].stations for x in (COPY, "terrain"))
    moved = np.array(now.fields)[(then.estimates != now.estimates).any(1)]
    assert {name[:14] for name in moved} == {"tmin_cold_tail", "tmax_warm_tail"}
