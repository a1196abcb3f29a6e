"""The real data, the fits that benchmarks share, and timing of whole processes."""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import bayestemp as bt

RELEASE = "c4d2570"  # the commit that speed is measured against
COLORADO = (-109.05, 37, -102.05, 41)
SHORT_CHAINS = {"chains": 2, "draws": 30, "tune": 40, "retries": 0}  # enough for a score
Rows = Iterable[tuple[str, str]]


class Cost(NamedTuple):
    seconds: float
    gib: float  # peak resident memory of the process and its children together

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gib:.2f} GiB"


def against(now: Cost, then: Cost) -> str:
    return (
        f"{now}, against {then}: {now.seconds / then.seconds:.2f} × and {now.gib / then.gib:.2f} ×"
    )


def in_turns(cost: Callable[[bool], Cost]) -> str:
    """Compare the medians of three turns, since the machine's speed drifts. `cost(released)`."""
    now, then = np.median([(cost(False), cost(True)) for _ in range(3)], 0)
    return against(Cost(*now), Cost(*then))


def data() -> Path:
    if not os.environ.get("BAYESTEMP_TEST_DATA"):
        raise SystemExit("Set BAYESTEMP_TEST_DATA to the folder with colorado/ and conus/.")
    return Path(os.environ["BAYESTEMP_TEST_DATA"]).resolve()


@cache
def _temporary() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="bayestemp-benchmarks-")


def scratch() -> Path:
    """BAYESTEMP_BENCHMARK_FOLDER keeps the fits from one run to the next."""
    folder = Path(os.environ.get("BAYESTEMP_BENCHMARK_FOLDER") or _temporary().name)
    folder.mkdir(parents=True, exist_ok=True)
    return folder.resolve()


def _released_source() -> Path:
    folder = scratch() / RELEASE
    if not folder.exists():
        archive = ["git", "archive", "--format=zip", RELEASE, "bayestemp", "models"]
        done = subprocess.run(archive, capture_output=True, cwd=Path(__file__).parents[1])
        if done.returncode:
            raise SystemExit(f"This needs commit {RELEASE}. Run it in a clone with full history.")
        zipfile.ZipFile(io.BytesIO(done.stdout)).extractall(folder)
    return folder


def fit_file(name: str, released: bool = False) -> Path:
    return scratch() / (f"{name}-{RELEASE}.nc" if released else f"{name}.nc")


def seconds(
    work: Callable[[], object], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> float:
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def command(*arguments: object, released: bool = False, **environment: str) -> Cost:
    """Run today's command or the `released` one, with the same libraries."""
    folder = _released_source() if released else None  # Python looks in its working folder first
    line = [sys.executable, "-m", "bayestemp", *map(str, arguments)]
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(
            line, stdout=log, stderr=log, cwd=folder, env=os.environ | environment
        )
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(min(0.005 + (time.perf_counter() - start) / 100, 0.25))
        if process.returncode:
            log.seek(0)
            raise SystemExit(log.read())
    return Cost(time.perf_counter() - start, peak / 2**30)


def fit_colorado(model: str, released: bool = False, **environment: str) -> Cost:
    """The `model` "rain" is `terrain` with precipitation."""
    folder = data() / "colorado"
    inputs = [folder / "observations.csv.gz", "--stations", folder / "stations.csv"]
    if model == "rain":
        inputs = [folder / "precipitation.csv.gz", *inputs, "--precipitation"]
    else:
        inputs += ["--model", model]
    options = ["--dem", folder / "elevation.tif", "--seed", 1]
    options += ["--out", fit_file(model, released)]
    return command("fit", *inputs, *options, released=released, **environment)


def colorado_fit(model: str, released: bool = False) -> Path:
    if not fit_file(model, released).exists():
        fit_colorado(model, released)
    return fit_file(model, released)


def sampler_figures(fit: bt.Fit) -> str:
    done = fit._convergence
    return f"R-hat {done.rhat:.3f}, ESS {done.ess:.0f}, {done.divergent_share:.1%} diverged"
