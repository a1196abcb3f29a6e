import ast
import subprocess
import sys
from pathlib import Path

import bayestemp as bt
from bayestemp._cli.main import build_parser
from tests.release.surface import current, pinned


def test_nothing_released_has_changed():
    assert sorted(pinned() - current()) == []


def test_everything_public_is_pinned():
    """Run `python -m tests.release.surface` once an addition is meant to stay for ever."""
    assert sorted(current() - pinned()) == []


def test_only_meant_modules_look_public():
    names = {path.stem for path in Path(bt.__file__).parent.iterdir() if path.name[0] != "_"}
    assert names == {"analyses", "py"}


def test_editors_see_every_public_name():
    tree = ast.parse(Path(bt.__file__).with_suffix(".pyi").read_text("utf-8"))
    imported = {node.name for node in ast.walk(tree) if isinstance(node, ast.alias)}
    assert set(bt.__all__) <= imported


def test_every_flag_has_help_for_the_reference():
    (choice,) = (a for a in build_parser()._actions if a.choices)
    actions = [(name, a) for name, parser in choice.choices.items() for a in parser._actions]
    assert actions and [(name, a.dest) for name, a in actions if not a.help] == []


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from bayestemp._cli.main import build_parser; build_parser()\n"
        "print([m for m in ('numpy', 'pandas', 'xarray', 'pymc') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
