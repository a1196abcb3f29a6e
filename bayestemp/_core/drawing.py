"""What all figures share: no global state, true proportions, safe colours and literal text."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from bayestemp._core.atomic import PathLike, check_writable, whole_file
from bayestemp._core.errors import InputError
from bayestemp._core.geometry import cell_edges, wrap_longitude
from bayestemp._core.variables import TEMPERATURES

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, SKY, PINK = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7",
)  # fmt: skip
_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_UNITS = {variable.units: variable.symbol for variable in TEMPERATURES}
_UNITS |= {"d": "days", "K d": "°C days", "1": ""}


class _NotebookFigure(Figure):
    """A figure that shows itself in a notebook, though pyplot has never heard of it."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dpi=100)


def new_figure(
    rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (4.6, 3.6), **options: Any
) -> tuple[Figure, np.ndarray]:
    """Return a figure and its (rows, columns) array of axes, each `panel` inches in size."""
    figure = _NotebookFigure(figsize=(panel[0] * columns, panel[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def literal(text: object) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def unit_label(units: str) -> str:
    """Spell CF units as a reader would."""
    return _UNITS.get(units, units)


def draw_map(
    axes: Axes,
    field: xr.DataArray,
    *,
    title: str = "",
    units: str | None = None,
    diverging: bool = False,
    limits: tuple[float, float] | None = None,
    colours: str | None = None,
) -> Any:
    """Map a (lat, lon) grid, or sites with `lat` and `lon` coordinates; return the colour bar.

    `units` default to the field's own. A diverging scale is centred on zero. Grey means no value.
    """
    finite = field.values[np.isfinite(field.values)]
    if limits is None:
        limits = (finite.min(), finite.max()) if finite.size else (0, 1)
        if diverging:
            limits = (-np.abs(limits).max(), np.abs(limits).max())
    scale: dict[str, Any] = {
        "cmap": colours or ("RdBu_r" if diverging else "viridis"),
        "vmin": limits[0],
        "vmax": limits[1],
    }
    lat, lon = field["lat"].values, _unbroken(field["lon"].values)
    drawn: Any
    if {"lat", "lon"} <= set(field.dims):
        values = field.transpose("lat", "lon").values
        edges = _edges(lon, lat), _edges(lat, lon)
        drawn = axes.pcolormesh(*edges, values, rasterized=True, **scale)
    else:
        drawn = axes.scatter(lon, lat, c=field.values, edgecolors="0.2", linewidths=0.5, **scale)
    axes.set_facecolor("0.88")
    axes.set_aspect(1 / max(np.cos(np.radians(np.mean(lat))), 0.05))
    axes.set_title(literal(title), fontsize=10)
    axes.tick_params(labelsize=8)
    for axis, sides in ((axes.xaxis, "WE"), (axes.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _, s=sides: _degrees(value, s)))
    label = unit_label(field.attrs.get("units", "") if units is None else units)
    bar = axes.figure.colorbar(drawn, cax=axes.inset_axes((1.03, 0, 0.045, 1)))
    bar.set_label(literal(label), fontsize=9)
    bar.ax.tick_params(labelsize=8)
    return bar


def mark_places(axes: Axes, lat: ArrayLike, lon: ArrayLike) -> None:
    """Put dots on a map that is already drawn, leaving its extent as it is."""
    west_east, south_north = axes.get_xlim(), axes.get_ylim()
    middle = np.mean(west_east)
    east = middle + wrap_longitude(np.asarray(lon) - middle)
    axes.scatter(east, np.asarray(lat), s=12, c="white", edgecolors="black", linewidths=0.7)
    axes.set(xlim=west_east, ylim=south_north)


def _unbroken(lon: np.ndarray) -> np.ndarray:
    """Keep neighbours together across the date line and across Greenwich."""
    return min((wrap_longitude(lon), lon % 360), key=lambda east: np.ptp(east).round(3))


def _edges(centres: np.ndarray, other_axis: np.ndarray) -> np.ndarray:
    if len(centres) == 1:
        step = abs(other_axis[1] - other_axis[0]) if len(other_axis) > 1 else 0.01
        return centres[0] + np.array([-step, step]) / 2
    return cell_edges(centres)


def _degrees(value: float, sides: str) -> str:
    value = round(float(wrap_longitude(value)), 6)
    return f"{abs(value):.8g}°{'' if abs(value) in (0, 180) else sides[value > 0]}"


def figure_bytes(figure: Figure, kind: str = "png", *, dpi: int = 130) -> bytes:
    """Render a figure as png, svg, pdf or jpg."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()


def check_picture(path: PathLike) -> Path:
    """Refuse a picture that cannot be written, before any long work is done for it."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot draw {path}: end its name with one of {', '.join(_FORMATS)}.")
    return check_writable(path)


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure in the format that its name asks for."""
    path = check_picture(path)
    with whole_file(path) as scratch:
        scratch.write_bytes(figure_bytes(figure, path.suffix[1:].lower()))
