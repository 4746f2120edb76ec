from types import SimpleNamespace

import pytest

from posewright.live.shedding import Shedding


def run(shedding, seconds, idle):
    for _ in range(round(seconds * 32)):
        shedding.note(idle / 32, 1 / 32)
    return shedding.parts


def test_the_face_goes_first_and_comes_back_last():
    shedding = Shedding()
    assert run(shedding, 5, idle=0.1) == ()
    assert [run(shedding, 1, idle=0.0) for _ in range(2)] == [("face",), ("face", "hands")]
    assert run(shedding, 5, idle=0.1) == ("face", "hands")
    assert [run(shedding, 1, idle=0.5) for _ in range(2)] == [("face",), ()]


def test_neither_a_stall_nor_one_hitch_is_a_verdict():
    shedding = Shedding()
    shedding.note(0.0, 3.0)
    assert run(shedding, 1, idle=0.1) == ()
    run(shedding, 1.5, idle=0.0)
    shedding.note(5.0, 5.0)
    assert shedding.parts == ("face",)


def looks(level, rate):
    """In which of twelve frames each part is looked at."""
    shedding, due = Shedding(), {"body": [], "hands": [], "face": []}
    run(shedding, level, idle=0.0)
    for frame in range(-6, 12):
        for part, frames in due.items():
            frames += [frame] * (shedding.is_due(part, frame / rate) and frame >= 0)
    return due


@pytest.mark.parametrize(
    ("level", "rate", "counts"),
    [
        (0, 30, [12, 12, 12]),
        (1, 30, [12, 12, 6]),
        (2, 30, [12, 6, 6]),
        (3, 30, [12, 4, 4]),
        (9, 30, [6, 4, 4]),
        (9, 15, [6, 6, 6]),
        (9, 10, [6, 6, 6]),
    ],
)
def test_face_and_hands_take_turns_and_neither_goes_stale(level, rate, counts):
    due = looks(level, rate)
    assert list(map(len, due.values())) == counts
    assert level < 2 or set(due["hands"]).isdisjoint(due["face"])


def test_a_machine_that_waits_at_times_but_misses_frames_is_behind():
    def second(misses, idle):
        for frame in range(32):
            shedding.note(idle / 32, 1 / 32, missed=frame < misses)
        return shedding.parts

    shedding = Shedding()
    assert [second(misses, idle=0.1) for misses in (1, 2)] == [(), ("face",)]
    assert second(5, idle=0.5) == ()


def test_a_machine_between_two_levels_tries_the_higher_one_ever_less_often():
    shedding, levels = Shedding(), []
    for _ in range(120):
        levels.append(len(run(shedding, 1, idle=0.3 if "hands" in shedding.parts else 0.0)))
    assert set(levels) == {1, 2} and 1 <= levels[60:].count(1) <= 2


def test_after_a_calm_spell_a_machine_that_once_wavered_recovers_at_once():
    shedding = Shedding()
    for _ in range(120):
        run(shedding, 1, idle=0.3 if "hands" in shedding.parts else 0.0)
    assert run(shedding, 120, idle=0.5) == ()
    assert run(shedding, 2, idle=0.0) == ("face", "hands")
    assert run(shedding, 2, idle=0.5) == ()


@pytest.mark.parametrize(("waited", "parts"), [(0.001, ()), (0.033, ("face",))], ids=["in bursts", "while busy"])
def test_only_frames_that_were_kept_waiting_count_as_missed(monkeypatch, waited, parts):
    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)
    monkeypatch.setattr("posewright.live.shedding.time", clock)

    def frames():
        for number in range(20):
            clock.now += 0.007
            yield SimpleNamespace(time=number / 15, arrival=clock.now, first_arrival=clock.now - waited)

    shedding = Shedding()
    for _ in shedding.watching(frames()):
        clock.now += 0.06
    assert shedding.parts == parts
