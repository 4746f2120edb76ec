"""Azure Kinect body tracking, from the SDK's offline JSON or from CSV."""

from posewright.formats.choices import Choices
from posewright.formats.hands import with_relaxed_hands
from posewright.formats.kinect.csv_rows import read_csv
from posewright.formats.kinect.feet import with_feet_on_floor
from posewright.formats.kinect.fitting import fit
from posewright.formats.kinect.json_rows import read_json
from posewright.formats.kinect.track import track_from
from posewright.formats.upright import stand
from posewright.motion.clip import Clip


def read_kinect(text: str, choices: Choices) -> Clip:
    opening = text[:8192].lstrip()
    is_json = opening.startswith(("{", "[")) or '"bodies":' in opening
    rows = read_json(text) if is_json else read_csv(text)
    clip = stand(fit(track_from(rows, choices)), choices.up, "-y", camera=True)
    return with_relaxed_hands(with_feet_on_floor(clip))
