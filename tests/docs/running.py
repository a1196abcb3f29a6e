"""Run a page's examples, or a notebook."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import nbclient
import nbformat

from bayestemp._cli.main import main
from bayestemp._fit.settings import read_model
from bayestemp._simulation.scenario import read_scenario

ROOT = Path(__file__).parents[2]
TUTORIAL = ROOT / "docs/tutorial.md"
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def run_page(page):
    """Run its python, toml and sh blocks here. A text block is one that cannot run."""
    names = {}
    blocks = re.findall(r"^```(\S+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    for language, code in blocks:
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "toml":
            table = tomllib.loads(code)
            (read_model if "extends" in table else read_scenario)(table)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("bayestemp "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line


def copy_colorado(real_data, folder):
    """Stand in for the folder that the tutorial fetches."""
    (folder / "colorado").mkdir()
    for name in ("observations.csv.gz", "precipitation.csv.gz", "stations.csv", "elevation.tif"):
        shutil.copy(real_data / "colorado" / name, folder / "colorado")


def sharing(chains):
    """Code that makes another process share its chains."""
    helper = str(Path(__file__).with_name("fit_once.py"))
    return f"import runpy; runpy.run_path({helper!r})['remember_chains']({str(chains)!r})"


def run_notebook(path, chains, folder):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(sharing(chains)))
    resources = {"metadata": {"path": str(folder)}}
    nbclient.NotebookClient(notebook, timeout=900, resources=resources).execute()
    del notebook.cells[0]
    return notebook


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def has_pictures(notebook):
    return any("image/png" in output.get("data", {}) for output in outputs(notebook))
