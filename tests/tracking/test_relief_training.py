import numpy as np
import pytest

from posewright.tracking import relief
from posewright.tracking.body_cues import JOINTS, Cues
from posewright.tracking.body_landmarks import DEPTH, SURENESS
from posewright.weights import read_weights

torch = pytest.importorskip("torch")


def test_the_stored_weights_give_on_numpy_what_they_gave_in_training(tmp_path, monkeypatch):
    from training.loop import save_weights
    from training.relief import model

    monkeypatch.setattr(model, "quick_precision", torch.no_grad)
    torch.manual_seed(0)
    stills = {"answers": torch.randn(50, 264), "spots": 20 * torch.rand(24, 312) * torch.randn(50, 24, 312) + 30}
    network = model.Relief(stills).eval()
    for parameter in network.joining.parameters():
        torch.nn.init.normal_(parameter, std=0.03)
    depths, log_errors = (each[0].numpy() for each in network(stills))

    save_weights(network.shipped(), tmp_path / "relief.npz")
    monkeypatch.setattr(relief, "load_weights", lambda _: read_weights(tmp_path / "relief.npz"))
    monkeypatch.setattr(relief, "_joining", relief._joining.__wrapped__)
    read = relief.relief_of(Cues(stills["answers"][0].numpy(), stills["spots"][0].numpy()))[JOINTS]
    assert depths.std() > 0.03
    assert read[:, DEPTH] == pytest.approx(depths, abs=0.002)
    assert -np.log(read[:, SURENESS]) == pytest.approx(log_errors, abs=0.01)
