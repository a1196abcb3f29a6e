"""Colorado's fit and ensemble beside those of the released commit, in turns."""

import bayestemp as bt
from benchmarks.common import (
    RELEASE,
    Rows,
    colorado_fit,
    fit_colorado,
    in_turns,
    sampler_figures,
)
from benchmarks.scaling import simulate


def run() -> Rows:
    for released in (False, True):
        simulate(1, 1, released=released)  # fits and compiles, if that is still to do
    costs = in_turns(lambda old: fit_colorado("terrain", released=old))
    figures = sampler_figures(bt.load(colorado_fit("terrain")))
    yield f"terrain fit, against {RELEASE}", f"{costs}; {figures}"
    for workers in (1, 2):
        figures = in_turns(lambda old, n=workers: simulate(10, 3, "--workers", n, released=old))
        yield f"16,000 cells × 3 years × 10 members, {workers} worker(s)", figures
