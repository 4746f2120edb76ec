"""Trying every image network on its known picture, for Set Up and `doctor`."""

from posewright import downloads
from posewright.folders import networks_folder
from posewright.tracking.body_network import BodyNetwork
from posewright.tracking.detector import Detector
from posewright.tracking.face_detector import FaceDetector
from posewright.tracking.face_mesh import FaceMesh
from posewright.tracking.hand_network import HandNetwork
from posewright.tracking.network import Runtime, Trial
from posewright.tracking.palm_detector import PalmDetector


def try_networks(device: str = "CPU") -> list[Trial]:
    """Load each as a capture would, which also leaves it compiled in the cache."""
    trials: dict[str, Trial] = {}
    runtime = Runtime(device, trials=trials)
    Detector(runtime)
    BodyNetwork(runtime)
    if downloads.is_intact(networks_folder(), downloads.HEAVY):
        BodyNetwork(runtime, downloads.HEAVY)
    for lite in (False, True):
        HandNetwork(runtime, lite=lite).load()
    PalmDetector(runtime)
    FaceDetector(runtime)
    FaceMesh(runtime, precise=False).load()
    return list(trials.values())
