import numpy as np
import pytest

from posewright.evidence.body_landmarks import AXES, DEPTH, DEPTH_SURENESS, EXCHANGED, OFFSET, OFFSET_SURENESS
from posewright.evidence.crop import Crop
from posewright.perception.body import relief
from posewright.perception.body.cues import JOINTS, Cues
from posewright.weights import read_weights

torch = pytest.importorskip("torch")


def test_the_stored_weights_give_on_numpy_what_they_gave_in_training(tmp_path, monkeypatch):
    from training.loop import save_weights
    from training.relief import model

    monkeypatch.setattr(model, "quick_precision", torch.no_grad)
    torch.manual_seed(0)
    answers, spots = torch.randn(50, 309), 20 * torch.rand(24, 312) * torch.randn(50, 24, 312) + 30
    evening = model.Evening(spots)
    stills = {"answers": answers, "spots": evening(spots)}
    network = model.Relief(stills).eval()
    torch.nn.init.normal_(network.joint_weights, std=0.4)
    said = {name: values[0].numpy() for name, values in network(stills).items()}

    save_weights(network.shipped(evening), tmp_path / "relief.npz")
    monkeypatch.setattr(relief, "load_weights", lambda _: read_weights(tmp_path / "relief.npz"))
    monkeypatch.setattr(relief, "_joining", relief._joining.__wrapped__)
    read = relief.relief_of(Cues(answers[0].numpy(), spots[0].numpy()), Crop(0, 0, 100, np.pi / 2))[JOINTS]
    assert said["depths"].std() > 0.03
    assert read[:, DEPTH] == pytest.approx(said["depths"], abs=0.002)
    assert read[:, OFFSET] == pytest.approx(100 * said["offsets"][:, ::-1] * [-1, 1], abs=0.05)
    assert -np.log(read[:, DEPTH_SURENESS]) == pytest.approx(said["log_depth_errors"], abs=0.01)
    assert -np.log(read[:, OFFSET_SURENESS]) == pytest.approx(said["log_offset_errors"], abs=0.01)
    assert read[:, AXES] == pytest.approx(said["axes"][:, [1, 0, 2, 4, 3, 5]] * [-1, 1, 1, -1, 1, 1], abs=0.01)
    assert read[[1, -1], EXCHANGED] == pytest.approx(1 / (1 + np.exp(-said["exchanges"])), abs=0.002)


@pytest.mark.parametrize(("arms", "legs"), [(0, 0), (1, 0), (0, 1), (1, 1)])
def test_a_stills_targets_follow_the_names_that_the_body_network_gave(arms, legs):
    from training.relief.targets import targets_of

    random = np.random.default_rng(0)
    places, depths = random.random((1, 15, 2)), random.normal(size=(1, 15))
    order = [
        0,
        *((2, 1, 4, 3, 6, 5) if arms else range(1, 7)),
        *((8, 7, 10, 9, 12, 11, 14, 13) if legs else range(7, 15)),
    ]
    still = {"places": places, "landmarks": places[:, order] - 0.01, "depths": depths, "shown": np.ones((1, 15))}
    axes = random.normal(size=(1, 15, 2, 3))
    targets, ahead = targets_of(still | {"axes": axes, "side": np.ones(1)}), -1 if arms and legs else 1
    assert targets["exchanges"].tolist() == [[arms, legs]]
    assert targets["offsets"] == pytest.approx(np.full((1, 15, 2), 0.01), abs=1e-6)
    assert targets["depths"] == pytest.approx(depths[:, order] * ahead)
    assert targets["axes"] == pytest.approx((axes[:, order] * [1, 1, ahead]).reshape(1, 15, 6))
