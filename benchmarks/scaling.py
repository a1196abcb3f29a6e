"""Whole commands on one core, writing NetCDF: ten times the cells, the days and the members."""

from benchmarks.common import COLORADO, Cost, Rows, colorado_fit, command, data, scratch

_CELL = 1 / 24


def simulate(members: int, years: int, *options: object, model: str = "terrain") -> Cost:
    out = scratch() / "scaling.nc"
    grid = ["--grid", data() / "colorado/elevation.tif", f"--bbox={','.join(map(str, COLORADO))}"]
    period = ["--start", "2001-01-01", "--end", f"{2000 + years}-12-31", "--members", members]
    try:
        return command("simulate", colorado_fit(model), *grid, *period, *options, "--out", out)
    finally:
        out.unlink(missing_ok=True)


def run() -> Rows:
    simulate(1, 1)  # compiles, if that is still to do
    usual = simulate(10, 3)
    larger = {
        "ten times the cells": simulate(10, 3, "--resolution", _CELL / 10**0.5),
        "ten times the days (10 members × 30 years, 14 GB)": simulate(10, 30),
        "ten times the members": simulate(100, 3),
    }
    return [
        ("16,000 cells × 3 years × 10 members", str(usual)),
        *(
            (name, f"{c}: {c.seconds / usual.seconds:.1f} × and {c.gib / usual.gib:.2f} ×")
            for name, c in larger.items()
        ),
    ]
