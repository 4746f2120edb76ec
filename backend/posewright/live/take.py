"""A take: what the tracker saw, written to disk as it is seen, and solved as a whole afterwards."""

import logging
from dataclasses import replace
from pathlib import Path

from posewright.errors import PosewrightError
from posewright.motion.clip import Clip
from posewright.options import CaptureOptions
from posewright.pipeline.journal import Journal, read_journal
from posewright.pipeline.solve import solve
from posewright.tracking.observation import Observation

SUFFIX = ".take"


class TakeWriter:
    """Records on the take's own clock, which starts with its first observation."""

    def __init__(self, path: Path, size: tuple[int, int], options: CaptureOptions) -> None:
        if path.exists():
            raise PosewrightError(f"{path} holds an earlier take")
        self._journal = Journal(path, size, replace(options, causal=False))
        self._start: float | None = None
        self._survey: Observation | None = None

    def append(self, observation: Observation, survey: Observation | None) -> None:
        """`survey` has the room's edges and floor, which the tracker looks for once, perhaps before the take began."""
        if self._start is None:
            self._start = observation.time
            observation = replace(observation, cut=False)
        if survey is not self._survey and survey and observation.body:
            self._survey, observation = survey, replace(observation, edges=survey.edges, floor=survey.floor)
        self._journal.append([replace(observation, time=observation.time - self._start)])

    def close(self) -> None:
        self._journal.close()


def solved_take(path: Path) -> Clip:
    """Whatever reached the disk, even if the recording ended in a crash."""
    recording = read_journal(path)
    observations = [frame[0] for frame in recording.frames]
    seen = any(each.body or each.face for each in observations)
    if lost := recording.damaged_lines:
        damage = f"{path} is damaged: {len(lost)} of its {len(lost) + len(observations)} frames cannot be read"
        if not seen:
            raise PosewrightError(f"{damage}, and nobody is in the others" if observations else damage)
        logging.getLogger(__name__).warning("%s, the first on line %d. The rest were used", damage, lost[0])
    if not seen:
        raise PosewrightError("Nobody was in view during the take")
    return solve(observations, recording.size, recording.options)
