"""Which precision the image networks run in."""

import numpy as np
import pytest

from posewright import downloads
from posewright.cli import main
from posewright.errors import PosewrightError
from posewright.folders import networks_folder
from posewright.perception.body.network import FULL, BodyNetwork
from posewright.perception.runtime import known_answers, network
from posewright.perception.runtime.network import EXACT, Network, Runtime
from posewright.perception.trials import try_networks
from rounded_networks import BF16_BITS, reduce_precision_to


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """Lists the compiled networks of a new cache."""
    monkeypatch.setenv("POSEWRIGHT_NETWORKS", str(networks_folder()))
    monkeypatch.setenv("POSEWRIGHT_CACHE", str(tmp_path))
    monkeypatch.delenv("POSEWRIGHT_PRECISION", raising=False)
    return lambda: set(tmp_path.glob("compiled/*.blob"))


def small_network(runtime):
    return Network("iris_landmark", ["output_iris"], runtime)


def test_the_variable_forces_f32_and_takes_no_network_compiled_without_it(compiled, monkeypatch):
    small_network(Runtime())
    (reduced,) = compiled()
    monkeypatch.setenv("POSEWRIGHT_PRECISION", "f32")
    small_network(Runtime())
    (forced,) = compiled() - {reduced}
    monkeypatch.delenv("POSEWRIGHT_PRECISION")
    small_network(EXACT)
    assert compiled() == {reduced, forced}


def test_an_unknown_precision_is_named(compiled, monkeypatch):
    monkeypatch.setenv("POSEWRIGHT_PRECISION", "f64")
    with pytest.raises(PosewrightError, match="POSEWRIGHT_PRECISION is f64; choose auto or f32"):
        small_network(Runtime())


def test_every_network_gives_its_known_answers_in_f32_and_doctor_says_so(monkeypatch, capsys):
    monkeypatch.setenv("POSEWRIGHT_PRECISION", "f32")
    assert main(["doctor", "--fetch"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert {f"ok      {name}: runs on the CPU in f32" for name in downloads.NETWORKS} <= set(lines)


def test_bf16_is_kept_where_it_is_harmless(compiled, monkeypatch):
    reduce_precision_to(BF16_BITS, monkeypatch)
    trials = {}
    BodyNetwork(Runtime(trials=trials))
    assert (trials[FULL].passed, trials[FULL].failed) == ("CPU in bf16", ())


def test_a_capture_falls_back_to_f32_where_bf16_spoils_the_3d(compiled, monkeypatch):
    picture = known_answers.picture_for(FULL)[:, ::-1]
    (exact,) = Network(FULL, ["Identity_4"], EXACT)(picture)
    reduce_precision_to(BF16_BITS, monkeypatch)
    (world,) = Network(FULL, ["Identity_4"], Runtime())(picture)  # with its last layer rounded too
    assert np.array_equal(world, exact)


def test_a_device_that_fails_gives_way_to_the_cpu_with_a_warning(compiled, monkeypatch, caplog):
    monkeypatch.setattr(network, "devices", lambda: ["CPU", "GPU.7"])  # OpenVINO finds no such one
    small_network(Runtime("gpu.7"))
    assert "runs on the CPU in f32, as it gives other answers on the GPU.7" in caplog.text


def test_wrong_answers_in_f32_fail_the_trial(monkeypatch):
    picture_for = known_answers.picture_for
    monkeypatch.setattr(known_answers, "picture_for", lambda name: picture_for(name)[:, ::-1])
    with pytest.raises(PosewrightError, match="wrong answers for pose_detection"):
        try_networks()


def test_an_answer_that_is_no_number_is_wrong():
    assert known_answers.departure("iris_landmark", {"output_iris": np.full(15, np.nan)}) > 1
