"""AquaCrop's weather: one table for the Python package, and the climate files of FAO's program."""

from collections.abc import Iterator

import numpy as np

from bayestemp._exports.formats.base import Files, Format, Weather, table

_YEARS = range(1902, 2100)  # FAO's program counts days from 1901, which to it means any year
_RULE = "=" * 23


def _files(weather: Weather) -> Files:
    run, stem, (tmin, tmax) = weather.run, weather.stem, weather.temperatures(2)
    rain, evaporation = weather.pr, weather.evspsblpot
    # Both readers go by position. The table has seven words in its one line of head, and no more.
    head = f"Day Month Year Tmin(C) Tmax(C) Prcp(mm) Et0(mm;derived;assumed_wind={run.wind:g}m/s)"
    row, dates = "{} {} {} {:z.2f} {:z.2f} {:.2f} {:.2f}", (run.day, run.month, run.year)
    title = " ".join([stem, *run.notes])

    def record(heading: str, *columns: np.ndarray) -> str:
        lines = [
            title,
            "     1  : Daily records (1=daily, 2=10-daily and 3=monthly data)",
            f"{run.day[0]:6}  : First day of record",
            f"{run.month[0]:6}  : First month of record",
            f"{run.year[0]:6}  : First year of record",
            "",
            heading,
            _RULE,
        ]
        return table(lines, "{:z10.2f}" * len(columns), *columns)

    records = {
        f"{stem}.Tnx": record("  Tmin (C)  Tmax (C)", tmin, tmax),
        f"{stem}.ETo": record("  Average ETo (mm/day)", evaporation),
        f"{stem}.PLU": record("  Total rain (mm)", rain),
    }
    if run.co2:
        years = np.arange(run.years[0] - 1, run.years[-1] + 2)  # it interpolates between them
        lines = [title, "Year     CO2 (ppm by volume)", _RULE]
        records[f"{stem}.CO2"] = table(lines, "{:6}{:9.2f}", years, run.co2)
    names = [*records] if run.co2 else [*records, "MaunaLoa.CO2"]
    return {
        f"{stem}.txt": table([head], row, *dates, tmin, tmax, rain, evaporation),
        f"{stem}.CLI": "\n".join([title, " 7.1   : AquaCrop Version", *names, ""]),
        **records,
    }


def _cautions(weather: Weather) -> Iterator[str]:
    years = weather.run.years
    if years[0] not in _YEARS or years[-1] not in _YEARS:
        yield (
            f"FAO's AquaCrop program knows only the years {_YEARS[0]} to {_YEARS[-1]}. For it, "
            "simulate within them. The Python package takes others."
        )


FORMAT = Format(
    "AquaCrop",
    _files,
    co2="The Python package's weather has no place for CO2: give AquaCropModel co2_concentration. "
    "FAO's program finds the level in the .CO2 files.",
    cautions=_cautions,
)
