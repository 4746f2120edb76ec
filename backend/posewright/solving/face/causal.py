"""The face of a live pose."""

from dataclasses import replace

from posewright.motion.clip import Clip
from posewright.solving.face.offline import solve_face
from posewright.tracking.observation import Observation


class CausalFace:
    def step(self, pose: Clip, observation: Observation) -> Clip:
        return solve_face(pose, [replace(observation, time=0.0)])

    def recentre(self) -> None:
        """Take the current face as neutral."""
