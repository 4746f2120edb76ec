"""The scene solves a body from any source of evidence: here, one with no network and no landmarks."""

import numpy as np
import pytest

from faultless import LENS, Suit, joints_of, lifted_from, tracks_of, waving
from posewright.options import CaptureOptions
from posewright.pipeline.performances import solve_tracks


@pytest.mark.parametrize("causal", [False, True])
def test_another_source_of_body_evidence_gives_its_motion(causal):
    truth, options = waving(45), CaptureOptions(causal=causal, fov=LENS.fov)
    (performance,) = solve_tracks(tracks_of(lifted_from(truth), options), options, lambda *_: None, Suit())
    got, wanted = (each.camera.from_world(joints_of(each)) for each in (performance.clip, truth))
    assert np.linalg.norm(got - wanted, axis=-1).max() < 0.02
