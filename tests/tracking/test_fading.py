from pathlib import Path

import cv2
import numpy as np

from footage_files import write_video
from posewright.pipeline.bodies import bodies_in
from posewright.sources.video import Video
from posewright.tracking.body_network import BodyNetwork
from posewright.tracking.detector import Detector
from posewright.tracking.network import Runtime
from posewright.tracking.people import People

DATA = Path(__file__).parents[1] / "data"


def test_the_next_performer_is_taken_up_once_the_last_has_dissolved(tmp_path):
    talk, walk = (
        [cv2.resize(frame.image, (640, 360), interpolation=cv2.INTER_AREA) for frame in Video(DATA / name, end=2.0)]
        for name in ("presenter.mp4", "walk_turn.mp4")
    )
    shares = np.clip((np.arange(55) - 10) / 30, 0, 1)
    mixed = [cv2.addWeighted(old, 1 - share, new, share, 0) for old, new, share in zip(talk, walk, shares)]
    people = People(Detector(Runtime()), BodyNetwork(Runtime()), 1)
    seen = list(bodies_in(Video(write_video(tmp_path / "dissolve.mp4", mixed)), people))
    ((outlasting,),) = (bodies for frame, bodies in seen if frame.cut)
    assert abs(outlasting.crop.side / seen[0][1][0].crop.side - 1) < 0.2
    assert all(body and body.crop.side < 0.7 * outlasting.crop.side for _, (body,) in seen[-10:])
