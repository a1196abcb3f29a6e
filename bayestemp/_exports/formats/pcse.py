"""The file of PCSE's CSVWeatherDataProvider, for WOFOST and its kin."""

import re
import zlib
from collections.abc import Iterator

from bayestemp._exports.formats.base import Files, Format, Weather, table

_MOST_RAIN, _TEMPERATURES, _ELEVATIONS = 250, (-50, 60), (-300, 6000)
_MOST_EVAPORATION = 17  # mm of grass's, at which PCSE's own for open water can pass its 25
_REMEDY = "Nothing was clipped. To run it, set pcse.settings.settings.METEO_RANGE_CHECKS = False."


def _literal(text: str) -> str:
    """PCSE cuts its head at ; and =, and spreadsheets at commas. It undoes Python's escapes."""
    escaped = text.encode("unicode_escape").decode()
    return "'" + re.sub("""[;=,'"]""", lambda sign: f"\\x{ord(sign[0]):02x}", escaped) + "'"


def _files(weather: Weather) -> Files:
    run, site = weather.run, weather.site
    head = [
        "## Site Characteristics",
        "Country = 'Unknown'",
        f"Station = {_literal(site.label)}",
        f"Description = {_literal(' '.join(run.notes))}",
        "Source = 'bayestemp'",
        "Contact = 'None'",
        # Angstrom's coefficients are FAO-56's, whose clear sky the radiation was derived with.
        f"Longitude = {site.lon:z.4f}; Latitude = {site.lat:z.4f}; "
        f"Elevation = {site.elevation:z.1f}; AngstromA = 0.25; AngstromB = 0.50; "
        "HasSunshine = False",
        "## Daily weather observations (missing values are NaN)",
        "DAY,IRRAD,TMIN,TMAX,VAP,WIND,RAIN,SNOWDEPTH",
    ]
    row = "{:04}{:02}{:02},{:.0f},{:z.2f},{:z.2f},{:.4f},{:.2f},{:.2f},NaN"
    columns = (1000 * weather.radiation, *weather.temperatures(2), weather.vapour_pressure)
    text = table(head, row, run.year, run.month, run.day, *columns, run.wind, weather.pr)
    # PCSE caches a file by its bare name, and would give one export's weather for another's.
    return {f"{weather.stem}_{zlib.crc32(text.encode()):08x}.csv": text}


def _cautions(weather: Weather) -> Iterator[str]:
    (tmin, tmax), (coldest, hottest) = weather.temperatures(2), _TEMPERATURES
    if weather.pr.round(2).max() > _MOST_RAIN:
        yield f"PCSE refuses a day with over {_MOST_RAIN} mm of precipitation. {_REMEDY}"
    if tmin.min() < coldest or tmax.max() > hottest:
        yield f"PCSE refuses temperatures beyond {coldest} and {hottest} °C. {_REMEDY}"
    if not _ELEVATIONS[0] <= weather.site.elevation <= _ELEVATIONS[1]:
        yield "PCSE refuses elevations beyond {} and {} m. {}".format(*_ELEVATIONS, _REMEDY)
    if weather.evspsblpot.max() > _MOST_EVAPORATION:
        yield f"PCSE may refuse a day's evaporation in such heat and wind. {_REMEDY}"


FORMAT = Format(
    "PCSE",
    _files,
    co2="PCSE's weather has no place for CO2. Set CO2 in the site parameters of WOFOST 7.3 or 8.1.",
    cautions=_cautions,
    holds_co2=False,
)
