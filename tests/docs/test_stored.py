"""What must hold of the docs without running them."""

import doctest
import json
import re

import nbformat
import pytest

import bayestemp as bt
from tests.docs.running import NOTEBOOKS, ROOT, has_pictures, outputs
from tests.release.surface import functions


def test_every_public_function_has_an_example_with_nothing_skipped():
    parse = doctest.DocTestParser().get_examples
    examples = {name: parse(function.__doc__) for name, function in functions().items()}
    assert {"bt.fit", "bt.Fit.climate", "bt.validate().to_html"} <= set(examples)
    assert [name for name, lines in examples.items() if not lines] == []
    assert [name for name, lines in examples.items() if any(x.options for x in lines)] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_keeps_small_outputs_that_name_no_machine(path):
    """`python -m tests.docs.refresh` stores them."""
    notebook = nbformat.read(path, as_version=4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert has_pictures(notebook) and path.stat().st_size < 1_000_000
    texts = [{**x, "data": {**x.get("data", {}), "image/png": ""}} for x in outputs(notebook)]
    assert not re.findall(r"/(?:home|root|tmp|Users)/|site-packages|\.py:\d", json.dumps(texts))


def test_the_changelog_and_the_citation_have_this_version():
    assert f"\n## {bt.__version__}\n" in (ROOT / "docs/changelog.md").read_text("utf-8")
    assert f"\nversion: {bt.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
