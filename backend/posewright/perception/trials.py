"""Trying every image network on its known picture, for Set Up and `doctor`."""

from posewright import downloads
from posewright.folders import networks_folder
from posewright.perception.body.network import BodyNetwork
from posewright.perception.face.detector import FaceDetector
from posewright.perception.face.mesh import FaceMesh
from posewright.perception.hands.network import HandNetwork
from posewright.perception.hands.palm_detector import PalmDetector
from posewright.perception.people.detector import Detector
from posewright.perception.runtime.network import Runtime, Trial


def try_networks(device: str = "CPU") -> list[Trial]:
    """Load each as a capture would, which also leaves it compiled in the cache."""
    trials: dict[str, Trial] = {}
    runtime = Runtime(device, trials=trials)
    Detector(runtime)
    BodyNetwork(runtime)
    if downloads.is_intact(networks_folder(), downloads.HEAVY):
        BodyNetwork(runtime, downloads.HEAVY)
    for lite in (False, True):
        _ = HandNetwork(runtime, lite=lite).network
    PalmDetector(runtime)
    FaceDetector(runtime)
    FaceMesh(runtime, precise=False).load()
    return list(trials.values())
