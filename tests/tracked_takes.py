"""The bundled takes, tracked once for all tests."""

from functools import cached_property
from pathlib import Path

import numpy as np

DATA = Path(__file__).parent / "data"


class Take:
    def __init__(self, name, end=None):
        self.video, self._end = DATA / f"{name}.mp4", end
        self.truth = dict(np.load(DATA / f"{name}_truth.npz"))
        self.size = (1280, 720)

    @cached_property
    def observations(self):
        from posewright.options import CaptureOptions
        from posewright.perception.tracker import Tracker
        from posewright.sources.video import Video

        return [each[0] for _, each in Tracker(CaptureOptions()).follow_all(Video(self.video, end=self._end))]

    @cached_property
    def images(self):
        """Every frame, at half size."""
        import cv2

        from posewright.sources.video import Video

        frames = Video(self.video, end=self._end)
        return [cv2.resize(frame.image, (640, 360), interpolation=cv2.INTER_AREA) for frame in frames]

    def true_joints(self, names):
        return self.truth["joints"][:, [self.truth["names"].tolist().index(name) for name in names]]

    @staticmethod
    def aligned_error(got, want):
        """The mean distance, in metres, after the best turn, shift and scale of each frame."""
        from posewright.motion.rotations import rigid_fit, transpose

        got, want = (joints - joints.mean(1, keepdims=True) for joints in (got, want[: len(got)]))
        got = got @ transpose(rigid_fit(got, want))
        scale = (got * want).sum((1, 2), keepdims=True) / (got * got).sum((1, 2), keepdims=True)
        return np.linalg.norm(scale * got - want, axis=-1).mean()
