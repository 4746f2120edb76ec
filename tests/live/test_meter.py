"""The line of figures that `posewright live` shows."""

import os
import time
from contextlib import redirect_stdout
from types import SimpleNamespace

import pytest

from posewright.cli.live import _Meter

termios = pytest.importorskip("termios")


def shown(monkeypatch, columns, shed, unseen=None):
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, columns))
    seen = {part: part != unseen for part in ("body", "left_hand", "right_hand", "face")}
    with os.fdopen(screen, "rb", 0) as reader, os.fdopen(terminal, "w") as writer, redirect_stdout(writer):
        meter = _Meter()
        for now in (1.0, 2.0):
            monkeypatch.setattr(time, "perf_counter", lambda now=now: now)
            meter.show(SimpleNamespace(frame=SimpleNamespace(arrival=now - 0.1), seen=seen, shed=shed), "recording")
        meter.finish()
        print("end", flush=True)
        text = b""
        while b"end" not in text:
            text += reader.read(1000)
    (line,) = [each for each in text.decode().split("\r") if "recording" in each]
    return line


@pytest.mark.parametrize("unseen", [None, "left_hand"])
@pytest.mark.parametrize("shed", [(), ("face", "hands", "body")])
def test_all_of_it_fits_a_terminal_of_80_columns(monkeypatch, shed, unseen):
    line = shown(monkeypatch, 80, shed, unseen)
    assert len(line) < 80 and line.endswith(", ".join(shed) or "face")


def test_it_does_not_wrap_in_a_narrow_terminal(monkeypatch):
    assert 30 < len(shown(monkeypatch, 40, ("face",))) < 40
