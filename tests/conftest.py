import os
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of footage, rigs and tools beside the checkout; a test that asks for it skips where it is absent."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the ../shared folder of test data")
    return SHARED


@pytest.fixture(scope="session")
def walk():
    """Someone walks and turns, seen whole."""
    from tracked_takes import Take

    return Take("walk_turn")


@pytest.fixture(scope="session")
def talk():
    """Two seconds of someone presenting, cut at the thigh."""
    from tracked_takes import Take

    return Take("presenter", end=2.0)
