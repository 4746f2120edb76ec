import pytest

from posewright.weights import FOLDER


@pytest.fixture(autouse=True)
def shipped_synthesis(monkeypatch):
    """A network that the developer trained for themselves must not stand in for ours."""
    monkeypatch.setenv("POSEWRIGHT_HAND_SYNTHESIS", str(FOLDER / "hand_synthesis.npz"))
