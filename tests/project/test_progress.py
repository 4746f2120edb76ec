"""Progress, on the outputs that people really have."""

import os
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from posewright.cli import main
from posewright.cli.progress import ProgressLine

WALK = Path(__file__).parents[1] / "data/walk_turn.mp4"


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
@pytest.mark.parametrize("size", [(24, 80), (0, 0)])
def test_a_terminal_shows_a_bar_even_if_it_states_no_size(size):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, size)
    with os.fdopen(screen, "rb", 0) as shown, os.fdopen(terminal, "w") as stream, redirect_stdout(stream):
        progress = ProgressLine()
        progress("Tracking", 0.0)
        progress.close()
        print(flush=True)
        assert b"Tracking    0% |" in shown.readline()


def test_a_batch_needs_no_standard_output(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stdout", None)
    quick = ["--quality", "fast", "--hands", "relaxed", "--no-face", "--end", "0.3"]
    assert main(["batch", str(WALK), "-o", str(tmp_path), *quick]) == 0
    assert (tmp_path / "walk_turn.npz").exists()
