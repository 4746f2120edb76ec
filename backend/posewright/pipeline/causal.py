"""Observations in, poses out as they come: the causal setting of the body's, hands' and face's solving."""

from dataclasses import replace

from posewright.motion.camera import Camera
from posewright.motion.clip import Clip, concatenate
from posewright.options import CaptureOptions
from posewright.pipeline.lens import starting_lens
from posewright.pipeline.solve import main_shot
from posewright.solving import proportions
from posewright.solving.body.causal import CausalBody
from posewright.solving.body.track import RATE
from posewright.solving.cameras.turning import CausalTurning
from posewright.solving.face import CausalFace
from posewright.solving.hands.arm_fit import BEST_WRISTS, solved_with_hands
from posewright.solving.hands.finishing import HandFinisher
from posewright.solving.hands.portrait import CausalReach
from posewright.solving.hands.reading import CausalHandReading
from posewright.tracking.observation import Observation


class CausalSolver:
    def __init__(
        self, size: tuple[int, int], options: CaptureOptions, lens: Camera | None = None, most_ticks: int | None = 6
    ) -> None:
        """After a stall, at most `most_ticks` are made up for; None makes every one."""
        self._lens, self._options, self._most_ticks = lens or starting_lens(size, options), options, most_ticks
        self._ticks = 0
        self._last: Observation | None = None
        self._restart()

    def push(self, observation: Observation) -> list[Clip]:
        """A one-frame clip for each 30 Hz tick up to the observation's time that has had none; the last shows it."""
        # A camera's clock wobbles about the ticks, and a frame just early must not wait for the next.
        due = int(observation.time * RATE + 0.6) + 1 - self._ticks
        self._ticks += max(due, 0)
        missed = min(due, self._most_ticks or due) - 1
        poses = [self.step(self._last or observation) for _ in range(missed)]
        if observation.cut:
            self._restart()
        self._last = observation
        return [*poses, self.step(observation)] if due > 0 else []

    def step(self, observation: Observation) -> Clip:
        turn = None if self._options.camera_motion == "still" else self._turning(observation)
        fit = self._body.set_up(observation, turn)
        pose, on_arms = (fit.clip(), observation) if fit else self._reach(self._body.held(), observation)
        hands = self._read_hands(pose, fit.rays if fit else None, on_arms)
        if fit:
            fit, hands = solved_with_hands(fit, hands, self._options.wrists or BEST_WRISTS)
            pose = self._body.accept(fit)
        return self._face.step(self._finish_hands(pose, hands), observation)

    def recentre(self) -> None:
        """Stand here: the floor, the origin and the neutral face are taken from the performer as they are now."""
        self._body.recentre()
        self._face.recentre()

    def _restart(self) -> None:
        self._body = CausalBody(self._lens, (self._options.height or proportions.STATURE) / proportions.STATURE)
        self._read_hands, self._finish_hands = CausalHandReading(), HandFinisher(self._options.hands, causal=True)
        self._face, self._turning = CausalFace(), CausalTurning(self._lens)
        self._reach = CausalReach()


def solve_causally(observations: list[Observation], lens: Camera, frames: int, options: CaptureOptions) -> Clip:
    """The live path over a file, with no frame dropped."""
    solver = CausalSolver(lens.size, options, lens, most_ticks=None)
    poses: list[Clip] = []
    cuts = set()
    for each in observations:
        new = solver.push(each)
        poses += new
        if each.cut:
            cuts.add(len(poses) - bool(new))
    poses += [solver.step(observations[-1]) for _ in range(frames - len(poses))]
    cuts = {cut for cut in cuts if 0 < cut < frames}
    clip = replace(concatenate([pose.with_cameras(pose.cameras) for pose in poses[:frames]]), cuts=tuple(sorted(cuts)))
    return replace(clip, camera=poses[main_shot(clip)[1] - 1].camera)  # by then its gravity and floor have settled
