from pkgutil import resolve_name

from benchmarks.steps import STEPS


def test_all_that_a_step_switches_off_exists():
    names = [name for stand_ins in STEPS.values() for name in stand_ins]
    assert len(names) > 5 and all(map(resolve_name, names))
