"""Run the demo, every notebook, and the docs' examples on the demo's files."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbclient
import nbformat
import pytest

from bayestemp._cli.main import main
from bayestemp._fit.settings import read_model
from bayestemp._simulation.scenario import read_scenario
from tests.release.fit_once import remember_chains

pytestmark = pytest.mark.examples
ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(scope="module")
def chains(tmp_path_factory):
    return tmp_path_factory.mktemp("chains")


def sharing(chains):
    """Code that makes another process share its chains."""
    helper = str(Path(__file__).with_name("fit_once.py"))
    return f"import runpy; runpy.run_path({helper!r})['remember_chains']({str(chains)!r})"


@pytest.fixture(scope="module")
def demo(chains, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples") / "demo"
    code = f"{sharing(chains)}; runpy.run_module('bayestemp', run_name='__main__')"
    command = [sys.executable, "-c", code, "demo", "--out", folder]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stderr == ""
    return folder


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(
    page, demo, chains, tmp_path, monkeypatch
):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for name in ("observations.csv", "stations.csv", "sites.csv", "elevation.tif", "fit.nc"):
        shutil.copy(demo / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    remember_chains(chains, monkeypatch.setattr)
    names = {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "toml":
            table = tomllib.loads(code)
            (read_model if "extends" in table else read_scenario)(table)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("bayestemp "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.name)
def test_a_notebook_runs_and_draws(path, chains, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(sharing(chains)))
    resources = {"metadata": {"path": str(tmp_path)}}
    nbclient.NotebookClient(notebook, timeout=900, resources=resources).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
