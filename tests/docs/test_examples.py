"""Run the demo, the tutorial, every notebook, and the examples of the pages and the docstrings."""

import doctest
import re
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest

import bayestemp as bt
from tests.docs.fit_once import remember_chains
from tests.docs.running import (
    NOTEBOOKS,
    ROOT,
    TUTORIAL,
    copy_colorado,
    has_pictures,
    run_notebook,
    run_page,
    sharing,
)
from tests.input.fetching.conftest import server  # noqa: F401 (so that `fetch` stays on loopback)
from tests.release.surface import functions

pytestmark = pytest.mark.examples
PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/**/*.md")) - {TUTORIAL})]
FUNCTIONS = functions()


@pytest.fixture(scope="module")
def chains(tmp_path_factory):
    return tmp_path_factory.mktemp("chains")


@pytest.fixture(scope="module")
def demo(chains, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples") / "demo"
    code = f"{sharing(chains)}; runpy.run_module('bayestemp', run_name='__main__')"
    command = [sys.executable, "-c", code, "demo", "--out", folder]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stderr == ""
    return folder


@pytest.fixture
def among_demo_files(demo, chains, tmp_path, monkeypatch):
    for name in ("observations.csv", "stations.csv", "sites.csv", "elevation.tif", "fit.nc"):
        shutil.copy(demo / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    remember_chains(chains, monkeypatch.setattr)
    yield
    plt.close("all")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_functions_example_gives_what_it_shows(name, among_demo_files):
    example = doctest.DocTestParser().get_doctest(
        FUNCTIONS[name].__doc__, {"bt": bt}, name, name, 0
    )
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.DocTestRunner(verbose=False, optionflags=flags).run(example)
    assert attempted and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, among_demo_files):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
    run_page(page)


def test_the_tutorial_draws_the_pictures_that_it_shows(real_data, tmp_path, monkeypatch):
    copy_colorado(real_data, tmp_path)
    monkeypatch.chdir(tmp_path)
    run_page(TUTORIAL)
    shown = re.findall(r"\]\(figures/(.*?)\)", TUTORIAL.read_text("utf-8"))
    assert shown and set(shown) == {path.name for path in tmp_path.glob("*.png")}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_runs_and_draws(path, chains, tmp_path):
    assert has_pictures(run_notebook(path, chains, tmp_path))
