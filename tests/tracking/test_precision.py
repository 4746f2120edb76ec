"""Which precision the image networks run in."""

import pytest

from posewright.errors import PosewrightError
from posewright.tracking.network import Network, Runtime


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """Lists the compiled networks of a new cache."""
    from posewright.folders import networks_folder

    monkeypatch.setenv("POSEWRIGHT_NETWORKS", str(networks_folder()))
    monkeypatch.setenv("POSEWRIGHT_CACHE", str(tmp_path))
    monkeypatch.delenv("POSEWRIGHT_PRECISION", raising=False)
    return lambda: set(tmp_path.glob("compiled/*.blob"))


def small_network(runtime):
    return Network("hand_recrop", ["output_crop"], runtime)


def test_the_variable_forces_f32_and_takes_no_network_compiled_without_it(compiled, monkeypatch):
    small_network(Runtime())
    (reduced,) = compiled()
    monkeypatch.setenv("POSEWRIGHT_PRECISION", "f32")
    small_network(Runtime())
    (forced,) = compiled() - {reduced}
    monkeypatch.delenv("POSEWRIGHT_PRECISION")
    small_network(Runtime(reduced_precision=False))
    assert compiled() == {reduced, forced}


def test_an_unknown_precision_is_named(compiled, monkeypatch):
    monkeypatch.setenv("POSEWRIGHT_PRECISION", "f64")
    with pytest.raises(PosewrightError, match="POSEWRIGHT_PRECISION is f64; choose auto or f32"):
        small_network(Runtime())
