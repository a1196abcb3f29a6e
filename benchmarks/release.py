"""Colorado's fit and ensemble beside those of the released commit, in turns."""

import numpy as np

import bayestemp as bt
from benchmarks.common import (
    RELEASE,
    Cost,
    Rows,
    against,
    colorado_fit,
    fit_colorado,
    sampler_figures,
)
from benchmarks.scaling import simulate


def _median(costs: list[Cost]) -> Cost:
    return Cost(*np.median(costs, 0))


def run() -> Rows:
    for released in (False, True):
        simulate(1, 1, released=released)  # fits and compiles, if that is still to do
    now, then = (fit_colorado("terrain", released=released) for released in (False, True))
    figures = sampler_figures(bt.load(colorado_fit("terrain")))
    yield f"terrain fit, against {RELEASE}", f"{against(now, then)}; {figures}"
    for workers in (1, 2):
        turns = [
            [simulate(10, 3, "--workers", workers, released=released) for released in (False, True)]
            for _ in range(3)
        ]
        now, then = map(_median, map(list, zip(*turns, strict=True)))
        yield f"16,000 cells × 3 years × 10 members, {workers} worker(s)", against(now, then)
