"""APSIM's .met file, for Classic and Next Generation."""

from bayestemp._exports.formats.base import Files, Format, Weather, table


def _files(weather: Weather) -> Files:
    run, site = weather.run, weather.site
    tmin, tmax = weather.temperatures(2)
    columns = [
        ("year", "()", "d", run.year),
        ("day", "()", "d", run.day_of_year),
        ("radn", "(MJ/m^2)", ".2f", weather.radiation),
        ("maxt", "(oC)", ".2f", tmax),
        ("mint", "(oC)", ".2f", tmin),
        ("rain", "(mm)", ".2f", weather.pr),
        ("vp", "(hPa)", ".2f", 10 * weather.vapour_pressure),
        ("wind", "(m/s)", ".2f", run.wind),
        # A column, because Next Generation long passed over a constant of this name.
        *([("co2", "(ppm)", ".1f", run.co2)] if run.co2 else []),
    ]
    names, units, kinds, values = zip(*columns, strict=True)
    head = [
        "[weather.met.weather]",
        *(f"! {note}" for note in (weather.stem, *run.notes)),
        *([f"! co2 = {run.co2:g} ppm on every day."] if run.co2 else []),
        f"latitude = {site.lat:z.4f} (DECIMAL DEGREES)",
        f"longitude = {site.lon:z.4f} (DECIMAL DEGREES)",
        f"elevation = {site.elevation:z.0f} (m)",
        f"tav = {site.tav:z.2f} (oC) ! the climate's mean temperature",
        f"amp = {site.amp:.2f} (oC) ! its warmest month less its coldest",
        "",
        *(" ".join(f"{word:>8}" for word in line) for line in (names, units)),
    ]
    row = " ".join(f"{{:{'' if kind == 'd' else 'z'}8{kind}}}" for kind in kinds)
    return {f"{weather.stem}.met": table(head, row, *values)}


FORMAT = Format("APSIM", _files, co2="", needs_climate=True)
