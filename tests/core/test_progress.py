import os
import subprocess
import sys

import nbclient
import nbformat

WORK = """
from bayestemp._core.progress import progress
with progress("Fitting <a> [b]", 2) as advance, progress("Inner"):
    advance()
    advance()
"""


def test_a_notebook_shows_the_bar_move_and_then_removes_it():
    shown = []

    class Watching(nbclient.NotebookClient):
        def process_message(self, message, *rest):
            shown.append(message["content"].get("data", {}).get("text/html"))
            return super().process_message(message, *rest)

    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(WORK)])
    Watching(notebook).execute()
    bar = '<label>Fitting &lt;a&gt; [b] <progress value="{}" max="2"></progress></label>'
    assert [markup for markup in shown if markup] == [bar.format(done) for done in range(3)]
    assert [output.data for output in notebook.cells[0].outputs] == [{"text/plain": ""}]


def test_a_terminal_shows_the_outer_bar_and_a_log_nothing():
    command = [sys.executable, "-c", WORK]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
    screen, terminal = os.openpty()
    subprocess.run(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}, check=True)
    text = os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
    assert b"Fitting <a> [b]" in text
    assert b"Inner" not in text
