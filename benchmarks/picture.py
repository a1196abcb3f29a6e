"""Draw the README's picture from the Colorado fit."""

from pathlib import Path

import bayestemp as bt
from bayestemp._core.drawing import draw_map, figure_bytes, mark_places, new_figure
from benchmarks.common import COLORADO, Rows, colorado_fit, data

_PATH = Path(__file__).parents[1] / "docs/colorado.png"


def run() -> Rows:
    fit = bt.load(colorado_fit("terrain"))
    grid = bt.grid(data() / "colorado/elevation.tif", bbox=COLORADO)
    july = fit.climate(grid).sel(month=7)
    day = bt.simulate(fit, grid, start="2031-07-15", end="2031-07-15", members=1, seed=2)
    figure, (axes,) = new_figure(1, 3, panel=(4.6, 3.0))
    draw_map(axes[0], july.tasmax, title="July's normal Tmax", colours="magma")
    draw_map(axes[1], july.tasmax_sd, title="Its standard deviation, and the stations")
    mark_places(axes[1], fit.stations["lat"], fit.stations["lon"])
    draw_map(axes[2], day.tasmax[0, 0], title="One member's 15 July", colours="magma")
    _PATH.write_bytes(figure_bytes(figure, dpi=100))
    return [("wrote", "docs/colorado.png")]
