"""Several workers: on a real cluster over loopback, in a plain script and in a notebook."""

import socket
import subprocess
import sys

import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._ensemble import runners
from tests.ensemble.examples import OPTIONS, command

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
CHUNKS = {"realization": 1, "time": 200, "lat": 5}
# Each worker notes that it wrote a region and then dies if it is told to, or else waits for the
# other, so that neither can do all of a small run alone.
WATCHER = """
import os, pathlib, time
from bayestemp._ensemble.store import _Writer

def dask_setup(worker):
    write, here, deadline = _Writer.__call__, pathlib.Path(), time.time() + 300

    def watched(self, region):
        write(self, region)
        (here / f"{self.store.name}.{os.getpid()}").touch()
        if (here / f"doomed-{os.getpid()}").exists():
            os._exit(9)
        while len(list(here.glob(f"{self.store.name}.*"))) < 2 and time.time() < deadline:
            time.sleep(0.05)

    _Writer.__call__ = watched
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two workers, each a process of its own in another working folder."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    (folder / "watcher.py").write_text(WATCHER)
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--preload", "watcher.py"]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *LOOPBACK, "--scheduler-file", "scheduler.json"],
            cwd=folder,
        )
        for words in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        address = str(folder / "scheduler.json")
        with distributed.Client(
            scheduler_file=address, set_as_default=False, timeout=120
        ) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, folder, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


class TestCluster:
    def test_workers_write_the_zarr_themselves(
        self, cluster, files, expected, small_blocks, simulated, tmp_path, monkeypatch
    ):
        client, folder, workers = cluster
        monkeypatch.chdir(tmp_path)
        words = files / "fit.nc", "--grid", files / "dem.nc"
        assert command(*words, scheduler=client.scheduler.address, out="out.zarr") == 0
        xr.testing.assert_identical(xr.load_dataset("out.zarr"), expected)
        assert not simulated
        assert all(any(folder.glob(f"run-*.{worker.pid}")) for worker in workers)

    def test_memory_netcdf_and_lazy_results(
        self, cluster, terrain_fit, grid, expected, simulated, tmp_path
    ):
        client = cluster[0]
        for out in (None, tmp_path / "out.nc"):
            result = bt.simulate(terrain_fit, grid, **OPTIONS, scheduler=client, out=out)
            xr.testing.assert_identical(result.compute(), expected)
        with pytest.warns(bt.BayestempWarning, match="lazy, so nothing ran"):
            address = client.scheduler.address
            lazy = bt.simulate(terrain_fit, grid, **OPTIONS, chunks=CHUNKS, scheduler=address)
        xr.testing.assert_identical(lazy.compute(scheduler=client), expected)
        assert not simulated

    @pytest.mark.parametrize("given", [False, True])
    def test_precipitation(self, cluster, rainy_country, rain_fit, given, simulated, tmp_path):
        places = bt.grid(rainy_country.dem[::8, ::8])
        run = {"start": "2019-07-01", "end": "2020-06-30", "members": 2, "seed": 1}
        run["given"] = rainy_country.network if given else None
        there = {"chunks": CHUNKS, "scheduler": cluster[0], "out": tmp_path / "rain.zarr"}
        result = bt.simulate(rain_fit, places, **run, **there)
        assert not simulated
        xr.testing.assert_identical(result.compute(), bt.simulate(rain_fit, places, **run))
        assert result.pr.max() > 10

    def test_another_version_is_refused(self, cluster, terrain_fit, grid, monkeypatch):
        monkeypatch.setattr(runners, "__version__", "0.0.1")
        with pytest.raises(bt.InputError, match="Install the same version"):
            bt.simulate(terrain_fit, grid, **OPTIONS, scheduler=cluster[0])

    def test_a_worker_that_dies_loses_nothing(self, cluster, terrain_fit, grid, expected, tmp_path):
        client, folder, workers = cluster
        (folder / f"doomed-{workers[0].pid}").touch()
        out = tmp_path / "out.zarr"
        result = bt.simulate(terrain_fit, grid, **OPTIONS, chunks=CHUNKS, scheduler=client, out=out)
        assert workers[0].wait(30) == 9
        xr.testing.assert_identical(result.compute(), expected)


def test_no_scheduler_at_the_address(terrain_fit, grid, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(runners, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(bt.InputError, match=f"No Dask scheduler answers at {address}"):
            bt.simulate(terrain_fit, grid, **OPTIONS, scheduler=address)


def with_two_workers(files):
    return (
        "import bayestemp as bt\n"
        f"fit, grid = bt.load({str(files / 'fit.nc')!r}), bt.grid({str(files / 'dem.nc')!r})\n"
        f"ensemble = bt.simulate(fit, grid, **{OPTIONS}, workers=2, out='out.zarr')\n"
    )


def test_a_script_needs_no_main_guard(files, expected, tmp_path):
    (tmp_path / "script.py").write_text(with_two_workers(files))
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.zarr"), expected)


def test_a_notebook(files, expected, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(with_two_workers(files))])
    nbclient.execute(notebook, cwd=str(tmp_path), kernel_name="python3", startup_timeout=120)
    assert [shown.get("data") for shown in notebook.cells[0].outputs] == [{"text/plain": ""}]
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.zarr"), expected)
