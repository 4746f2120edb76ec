"""Azure Kinect body tracking, from the SDK's offline JSON or from CSV."""

from posewright.formats.choices import Choices
from posewright.formats.kinect.csv_rows import read_csv
from posewright.formats.kinect.json_rows import read_json
from posewright.formats.kinect.performer import performer_from
from posewright.motion.kinect import SensedJoints


def read_kinect(text: str, choices: Choices) -> SensedJoints:
    opening = text[:8192].lstrip()
    is_json = opening.startswith(("{", "[")) or '"bodies":' in opening
    return performer_from(read_json(text) if is_json else read_csv(text), choices)
