import sys

import numpy as np
import pytest

from posewright.errors import PosewrightError
from posewright.motion import hand_anatomy
from posewright.motion.clip_file import save_clip
from posewright.networks.temporal import TemporalNetwork
from posewright.networks.unet import UNet
from posewright.scene.hands import synthesize_hands
from posewright.weights import read_weights
from seen_hands import performer

torch = pytest.importorskip("torch")


def test_what_the_loop_trains_runs_the_same_on_numpy(tmp_path):
    from training import loop, temporal

    torch.manual_seed(0)
    model, frames = temporal.TemporalNetwork(2, 2, 16, temporal.centred(1)), torch.randn(8, 20, 2)

    def loss_at(_step):
        return (model(frames)[:, 1:] - frames[:, :-1]).square().mean()

    before = loss_at(0).item()
    loop.optimise(model, loss_at, 60, matrices=temporal.block_matrices(model), rate=0.03, decay=0.0)
    assert loss_at(0).item() < 0.2 * before
    loop.save_weights(model.state_dict(), tmp_path / "weights.npz")
    said = TemporalNetwork(read_weights(tmp_path / "weights.npz"))(frames[0].numpy())
    assert said == pytest.approx(model(frames)[0].detach().numpy(), abs=0.01)
    with pytest.raises(PosewrightError, match="broke down at step 1"):
        loop.optimise(model, lambda _: loss_at(0) * np.nan, 5, matrices=temporal.block_matrices(model), rate=1, decay=0)


@pytest.mark.parametrize("shape", [(24, 64), (64, 24)])
def test_our_muon_steps_as_pytorchs_does(shape):
    from training.muon import Muon

    torch.manual_seed(0)
    start = torch.randn(shape)
    ours, theirs = torch.nn.Parameter(start.clone()), torch.nn.Parameter(start.clone())
    optimisers = Muon([ours], 0.1), torch.optim.Muon([theirs], weight_decay=0.1, adjust_lr_fn="match_rms_adamw")
    for gradient in torch.randn(5, *shape):
        for matrix, optimiser in zip((ours, theirs), optimisers):
            matrix.grad, optimiser.param_groups[0]["lr"] = gradient.clone(), 0.1
            optimiser.step()
    assert (ours - theirs).norm() < 0.03 * (theirs - start).norm()


@pytest.mark.parametrize("causal", [False, True])
def test_the_u_net_on_numpy_equals_its_twin(causal):
    from training import hand_synthesis

    twin, features = hand_synthesis.UNet(6, causal=causal).eval(), torch.randn(40, 2, 6)
    ours = UNet({name: values.numpy() for name, values in twin.stored().items()}, causal=causal)
    assert ours(features.numpy()) == pytest.approx(twin(features).detach().numpy(), abs=1e-5)


def test_a_network_trained_on_the_users_clips_is_taken_up(tmp_path, monkeypatch):
    from training import hand_synthesis

    clip, own = performer(60), tmp_path / "own.npz"
    clip.poses[:, 25:] *= 1 + np.sin(np.arange(60) / 4)[:, None, None]
    save_clip(clip, tmp_path / "clips" / "one.npz")
    shipped = hand_anatomy.from_poses(synthesize_hands(clip).poses)
    monkeypatch.setattr(sys, "argv", ["train", str(tmp_path / "clips"), "--steps", "3", "--output", str(own)])
    hand_synthesis.main()
    monkeypatch.setenv("POSEWRIGHT_HAND_SYNTHESIS", str(own))
    assert abs(hand_anatomy.from_poses(synthesize_hands(clip).poses) - shipped).max() > 0.05
