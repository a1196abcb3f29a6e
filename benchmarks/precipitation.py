"""What precipitation adds to the time of a fit and of a member-year, and to a long run's memory."""

import numpy as np
from threadpoolctl import threadpool_limits

import bayestemp as bt
from benchmarks.common import (
    COLORADO,
    Rows,
    against,
    colorado_fit,
    data,
    fit_colorado,
    sampler_figures,
)
from benchmarks.scaling import simulate
from benchmarks.simulation import member_year

_MODELS = ("terrain", "rain")
_TURNS = 5


def run() -> Rows:
    colorado_fit("rain")  # compiles, if that is still to do
    dry, wet = map(fit_colorado, _MODELS)
    fits = [bt.load(colorado_fit(model)) for model in _MODELS]
    yield "fit, temperature alone", str(dry)
    yield (
        "fit, with precipitation",
        f"{wet}: {wet.seconds / dry.seconds:.2f} ×; {sampler_figures(fits[1])}",
    )

    grid = bt.grid(data() / "colorado/elevation.tif", bbox=COLORADO)
    with threadpool_limits(1):
        # In turns, since the machine's speed drifts by more than the difference.
        turns = [[member_year(fit, grid) for fit in fits] for _ in range(_TURNS)]
    alone, both = np.median(turns, 0)
    yield "each further member-year, temperature alone", f"{alone:.3f} s"
    yield "each further member-year, with precipitation", f"{both:.3f} s: {both / alone:.2f} ×"

    alone, both = (simulate(10, 3, model=model) for model in _MODELS)
    yield "16,000 cells × 3 years × 10 members, against temperature alone", against(both, alone)
    short, long = (simulate(2, years, model="rain") for years in (3, 30))
    yield "16,000 cells × 3 years × 2 members, with precipitation", str(short)
    yield "ten times the days", f"{long}: {long.gib / short.gib:.2f} × the memory"
