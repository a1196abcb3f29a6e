"""Store the notebooks' outputs and the tutorial's pictures, and print the tutorial's results.

    BAYESTEMP_TEST_DATA=folder python -m tests.docs.refresh [NAME ...]

The pages' prose quotes those results, so read it again afterwards.
"""

import base64
import contextlib
import io
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from PIL import Image

from tests.docs.running import NOTEBOOKS, TUTORIAL, copy_colorado, run_notebook, run_page

_WARNING = re.compile(r"^\S+\.py:\d+: (\w*Warning: .*\n)(?:  \S.*\n)?", re.MULTILINE)


def small(png):
    """A palette of 256 colours shows a plot as well, in a third of the bytes."""
    image, packed = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(packed, "png", optimize=True)
    return packed.getvalue()


def tidied(output):
    """Return an output without this machine's paths and progress bars, or None if that was all."""
    data = output.get("data", {})
    if output.output_type == "stream":
        text = _WARNING.sub(r"\1", output.text)
        output.text = re.sub(r"^FutureWarning: .*\n", "", text, flags=re.MULTILINE)  # of libraries
    elif "image/png" in data:
        data["image/png"] = base64.b64encode(small(base64.b64decode(data["image/png"]))).decode()
        data["text/plain"] = "<Figure>"
    elif data.get("text/plain", "").startswith("<xarray."):
        del data["text/html"]  # it brings 20 kB of style
    return output if output.get("text", data.get("text/plain", "")).strip() else None


def store_notebook(path, chains, folder):
    notebook = run_notebook(path, chains, folder)
    notebook.metadata.language_info = {"name": "python"}
    notebook.metadata.pop("widgets", None)
    for count, cell in enumerate((x for x in notebook.cells if x.cell_type == "code"), 1):
        cell.metadata, cell.outputs = {}, [x for x in map(tidied, cell.outputs) if x]
        for numbered in (cell, *(x for x in cell.outputs if "execution_count" in x)):
            numbered.execution_count = count
    nbformat.write(notebook, path)


def store_tutorial(real_data, folder):
    copy_colorado(real_data, folder)
    with contextlib.chdir(folder):
        run_page(TUTORIAL)
    for picture in folder.glob("*.png"):
        (TUTORIAL.parent / "figures" / picture.name).write_bytes(small(picture.read_bytes()))


if __name__ == "__main__":
    real_data = Path(os.environ["BAYESTEMP_TEST_DATA"]).resolve()
    os.environ["BAYESTEMP_TEST_DATA"] = str(real_data)  # a notebook runs in another folder
    with tempfile.TemporaryDirectory() as chains:
        for path in (TUTORIAL, *NOTEBOOKS):
            if path.stem in (sys.argv[1:] or [path.stem]):
                print(path.name, flush=True)
                with tempfile.TemporaryDirectory() as folder:
                    if path == TUTORIAL:
                        store_tutorial(real_data, Path(folder))
                    else:
                        store_notebook(path, chains, folder)
