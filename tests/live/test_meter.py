"""The line of figures that `posewright live` shows."""

import sys
import time
from types import SimpleNamespace

import pytest

from posewright.cli.live import _Meter


def shown(monkeypatch, capsys, columns, shed, unseen=None):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    seen = {part: part != unseen for part in ("body", "left_hand", "right_hand", "face")}
    meter = _Meter()
    for now in (1.0, 2.0):
        monkeypatch.setattr(time, "perf_counter", lambda now=now: now)
        meter.show(SimpleNamespace(frame=SimpleNamespace(arrival=now - 0.1), seen=seen, shed=shed), "recording")
    return capsys.readouterr().out


@pytest.mark.parametrize("unseen", [None, "left_hand"])
@pytest.mark.parametrize("shed", [(), ("face", "hands", "body")])
def test_all_of_it_fits_a_terminal_of_80_columns(monkeypatch, capsys, shed, unseen):
    line = shown(monkeypatch, capsys, 80, shed, unseen)
    assert len(line) == 80 and line.endswith("\r") and line.rstrip().endswith(", ".join(shed) or "face")


def test_it_does_not_wrap_in_a_narrow_terminal(monkeypatch, capsys):
    assert len(shown(monkeypatch, capsys, 40, ("face",)).removesuffix("\r")) < 40
