"""The scene solves a body from any source of evidence: here, one with no network and no landmarks."""

from dataclasses import dataclass

import numpy as np
import pytest

from faultless import LENS, in_view, joints_of, lifted_from, waving
from posewright.evidence.body import BodyEvidence, Framing
from posewright.evidence.observation import Observation
from posewright.evidence.tracks import TrackedPerson, Tracks, View
from posewright.options import CaptureOptions
from posewright.pipeline.performances import solve_tracks


@dataclass
class SuitTrack:
    start: int
    framing: Framing
    evidence: BodyEvidence
    sensed = None

    def lift(self, _cameras, _up=None):
        return self.evidence


class Suit:
    """Each observation's body is that frame's evidence itself."""

    def tracks(self, observations, frames, _size):
        columns = zip(*(vars(each.body).values() for each in observations))
        return [SuitTrack(0, in_view(frames), BodyEvidence(*map(np.concatenate, columns)))]

    def stream(self, _lens):
        return lambda observation, *_: (observation.body, in_view(1), None)


@pytest.mark.parametrize("causal", [False, True])
def test_another_source_of_body_evidence_gives_its_motion(causal):
    truth, options = waving(45), CaptureOptions(causal=causal, fov=LENS.fov)
    evidence = lifted_from(truth)
    seen = [Observation(frame / 30, evidence[frame : frame + 1]) for frame in range(45)]
    view = View("suit", LENS.size, None, False, 1.5, [TrackedPerson(seen, np.zeros((1, 1, 3), np.uint8))])
    (performance,) = solve_tracks(Tracks(options, [view], everyone=False), options, lambda *_: None, Suit())
    got, wanted = (each.camera.from_world(joints_of(each)) for each in (performance.clip, truth))
    assert np.linalg.norm(got - wanted, axis=-1).max() < 0.02
