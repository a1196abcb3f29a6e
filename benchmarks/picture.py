"""Draw the README's picture from the Colorado fits."""

from pathlib import Path

import bayestemp as bt
from bayestemp._core.drawing import draw_map, figure_bytes, mark_places, new_figure
from benchmarks.common import COLORADO, Rows, colorado_fit, data

_PATH = Path(__file__).parents[1] / "docs/figures/colorado.png"
_DRAWS = 1200  # every one that the fit has: fewer would speckle the map of the standard deviation


def run() -> Rows:
    fit = bt.load(colorado_fit("terrain"))
    grid = bt.grid(data() / "colorado/elevation.tif", bbox=COLORADO)
    july = fit.climate(grid, draws=_DRAWS).sel(month=7)
    total = bt.load(colorado_fit("rain")).climate(grid).prcptot_annual
    figure, (axes,) = new_figure(1, 3, panel=(3.3, 2.2))
    draw_map(axes[0], july.tasmax, title="July's normal Tmax", colours="magma")
    draw_map(axes[1], july.tasmax_sd, title="Its uncertainty (sd), and stations")
    mark_places(axes[1], fit.stations["lat"], fit.stations["lon"])
    draw_map(axes[2], total, title="Annual precipitation", colours="YlGnBu")
    _PATH.write_bytes(figure_bytes(figure, dpi=130))
    return [("wrote", "docs/figures/colorado.png")]
