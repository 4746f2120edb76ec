import cv2
import pytest

from footage_files import write_video
from posewright.options import CaptureOptions
from posewright.pipeline.capture import capture
from posewright.sources.video import Video


def cuts_of(path, **options):
    (clip,) = (each.clip for each in capture(path, CaptureOptions(face=False, hands="relaxed", **options)))
    return clip.cuts


@pytest.fixture(scope="module")
def pictures(talk):
    return [cv2.resize(frame.image, (640, 360), interpolation=cv2.INTER_AREA) for frame in Video(talk.video, end=3.6)]


@pytest.mark.parametrize("causal", [False, True])
def test_a_jump_of_the_arms_alone_is_a_cut(tmp_path, pictures, causal):
    path = write_video(tmp_path / "jump.mp4", pictures[90:105] + pictures[70:78])
    assert not any(frame.cut for frame in Video(path))  # too little of the picture changes
    assert cuts_of(path, causal=causal) == (15,)


def test_a_slide_that_changes_behind_the_performer_is_no_cut(tmp_path, pictures):
    shown = [picture.copy() for picture in pictures[5:28]]
    for picture in shown[15:]:
        cv2.putText(picture, "42", (20, 110), cv2.FONT_HERSHEY_SIMPLEX, 1.5, (200, 200, 200), 6)
    path = write_video(tmp_path / "slide.mp4", shown)
    assert [number for number, frame in enumerate(Video(path)) if frame.jolt] == [15]
    assert cuts_of(path) == ()
