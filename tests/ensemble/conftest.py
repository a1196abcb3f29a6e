import signal

import pytest

import bayestemp as bt
from bayestemp._ensemble import blocks
from bayestemp._ensemble.regions import RegionSimulator
from tests.ensemble.examples import OPTIONS, SITES, small_grid


@pytest.fixture(scope="session")
def grid():
    return small_grid()


@pytest.fixture(scope="session")
def expected(terrain_fit, grid):
    """The ensemble that every other way of computing it must equal."""
    return bt.simulate(terrain_fit, grid, **OPTIONS)


@pytest.fixture(scope="session")
def files(terrain_fit, grid, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    terrain_fit.save(folder / "fit.nc")
    grid.to_netcdf(folder / "dem.nc")
    SITES.to_csv(folder / "sites.csv", index=False)
    return folder


@pytest.fixture
def small_blocks(monkeypatch):
    """Cut a small request as a large one is cut."""
    monkeypatch.setattr(blocks, "MOST_PLACES", 40)
    monkeypatch.setattr(blocks, "MOST_VALUES", 40 * 366)


@pytest.fixture
def simulated(monkeypatch):
    """The regions that get simulated; its `interrupt_at` presses Ctrl-C during one of them."""

    class Regions(list):
        interrupt_at = None

    regions, fill = Regions(), RegionSimulator.fill

    def noting(simulator, region, out):
        regions.append(region)
        if len(regions) == regions.interrupt_at:
            signal.raise_signal(signal.SIGINT)
        fill(simulator, region, out)

    monkeypatch.setattr(RegionSimulator, "fill", noting)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield regions
    signal.signal(signal.SIGINT, before)
