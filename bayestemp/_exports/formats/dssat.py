"""DSSAT's .WTH file, as Weather/IPWTH_alt.for of version 4.8 reads it."""

from collections.abc import Iterator
from string import ascii_uppercase

import numpy as np

from bayestemp._exports.formats.base import Files, Format, Weather, table

_LEAST_TAV = 0.1  # DSSAT takes anything lower for missing, and puts 20 °C in its place
_KM_A_DAY = 86.4  # at 1 m/s


def _fitted(values: np.ndarray | float) -> np.ndarray:
    """A value must end under its heading, with a space before it: so from 1000 it has no tenths."""
    return np.char.mod(np.where(np.round(values, 1) < 1000, "%.1f", "%.0f"), values)


def _files(weather: Weather) -> Files:
    run, site = weather.run, weather.site
    # A name has eight letters: the station's four, the first year, and the number of years.
    station = "".join(ascii_uppercase[weather.serial // 26**power % 26] for power in (3, 2, 1, 0))
    name = f"{station}{run.years[0] % 100:02}{min(len(run.years), 99):02}.WTH"
    head = [
        f"$WEATHER DATA : {weather.stem}",  # the dollar sign announces years of four digits
        *(f"! {note}" for note in run.notes),
        "",
        "@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT" + ("  CCO2" if run.co2 else ""),
        f"{station:>6}{site.lat:z9.3f}{site.lon:z9.3f}{site.elevation:z6.0f}"
        f"{max(site.tav, _LEAST_TAV):6.1f}{max(site.amp, _LEAST_TAV):6.1f}   2.0   2.0"
        + (f"{_fitted(run.co2).item():>6}" if run.co2 else ""),
        "@  DATE  SRAD  TMAX  TMIN  RAIN  DEWP  WIND  RHUM",
    ]
    tmin, tmax = weather.temperatures(1)
    rain, wind = _fitted(weather.pr), _fitted(_KM_A_DAY * run.wind)
    row = "{:04}{:03}{:6.1f}{:z6.1f}{:z6.1f}{:>6}{:z6.1f}{:>6}{:6.1f}"
    columns = (weather.radiation, tmax, tmin, rain, weather.tdps, wind, weather.hurs)
    return {name: table(head, row, run.year, run.day_of_year, *columns)}


def _cautions(weather: Weather) -> Iterator[str]:
    if weather.site.tav <= 0:
        yield (
            f"DSSAT takes a mean temperature (TAV) of 0 °C or less for 20 °C, so {_LEAST_TAV} "
            "stands in for it. Its soil will be too warm."
        )


FORMAT = Format(
    "DSSAT",
    _files,
    co2="DSSAT reads the CO2 level only if the experiment's CO2 option is W.",
    cautions=_cautions,
    needs_climate=True,
)
