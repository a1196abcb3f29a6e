"""Sample a fit's processes side by side, each from the moment that its estimates are known."""

import os
import warnings
from collections.abc import Generator, Iterable
from typing import Any, Self

import joblib
import numpy as np

from bayestemp._climate.posterior import ClimatePrior
from bayestemp._core.progress import progress
from bayestemp._gp import stacks
from bayestemp._gp.sampling import Chains, SamplerSettings, sample_process

_MOST_DEFAULT_WORKERS = 8  # each holds its own PyMC, some 400 MB
_Results = Generator[Chains, None, None]


def _in_parallel(jobs: Iterable[Any], workers: int) -> _Results:
    """joblib's workers never import the user's script, so it needs no __main__ guard."""
    stacks.prepare_for_workers()
    # No arrays go through files, but joblib still fails on a temporary folder with accents.
    pool = joblib.Parallel(workers, return_as="generator", max_nbytes=None, temp_folder=os.sep)
    return pool(jobs)


class Sampling:
    """Leaving the context stops any work still under way. A lone worker only works in `finish`."""

    def __init__(
        self, names: list[str], settings: SamplerSettings, seed: int, workers: int | None
    ) -> None:
        self._settings, self._count = settings, len(names)
        self._seeds = dict(zip(names, np.random.SeedSequence(seed).spawn(len(names)), strict=True))
        self._workers = min(workers or min(joblib.cpu_count(), _MOST_DEFAULT_WORKERS), len(names))
        self._started: list[tuple[list[str], _Results]] = []

    def start(self, priors: list[ClimatePrior]) -> None:
        """Start those of their processes that are new."""
        jobs = {
            process.name: joblib.delayed(sample_process)(
                process, prior.stations.inputs, prior.neighbours, self._settings, seed
            )
            for prior in priors
            for process in prior.processes
            if (seed := self._seeds.pop(process.name, None)) is not None
        }
        self._started.append((list(jobs), _in_parallel(jobs.values(), self._workers)))

    def finish(self) -> dict[str, Chains]:
        """Wait for all that were started, and name their chains."""
        chains = {}
        with progress("Sampling the climate fields", self._count) as advance:
            for names, results in self._started:
                for name, result in zip(names, results, strict=True):
                    chains[name] = result
                    advance()
        return chains

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # of the tasks that it cancels
            for _names, results in self._started:
                results.close()
