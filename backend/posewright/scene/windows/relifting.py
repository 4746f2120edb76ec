"""The fixes that change what was seen. Sides and contacts solve their frames again; people and cuts, the whole clip."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.errors import PosewrightError
from posewright.evidence.body import ARMS, LEGS, RATE, TURNED, BodyEvidence
from posewright.evidence.body_source import BodySource
from posewright.evidence.observation import Observation
from posewright.evidence.tracks import TrackedPerson, View
from posewright.fixes import FEET, Fix
from posewright.motion.clip import Clip
from posewright.motion.filters import runs
from posewright.motion.rotations import axis_angle_to_matrix, blend, matrix_to_axis_angle, transpose
from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, JOINT_COUNT
from posewright.options import CaptureOptions
from posewright.scene.fixes.limbs import joints_of, planted_frames
from posewright.scene.fixes.timing import eased, frames_of, of_kind, shot_of, within_shots
from posewright.scene.tracklets.lifting import lift_through
from posewright.scene.tracklets.shots import observed_in
from posewright.scene.views.other_views import OtherViews
from posewright.scene.windows.whole_shot import solve_part

_CONTEXT, _EASE = 30, 12  # frames each way that are solved with a range, and that lead into it
_SWAPS = {"arms": ARMS, "legs": LEGS, "body": TURNED}
_LEGS = [0, *joints_of("left_leg"), *joints_of("right_leg")]
_SPINE = INDEX["spine1"]
_ALL_BUT_THE_FACE = [*range(BODY_JOINT_COUNT), *range(BODY_JOINT_COUNT + 3, JOINT_COUNT)]
_CLICK_SECONDS = 0.5
_CLICK_MISS = 0.5  # of a person's height in the picture


def recast(view: View, person: TrackedPerson, fixes: Sequence[Fix]) -> TrackedPerson:
    """The performer, with the other people and the cuts that the fixes ask for."""
    observations, thumbnail = list(person.observations), person.thumbnail
    times = np.array([each.time for each in observations])
    for fix in of_kind(fixes, "person"):
        other = _clicked(view, fix)
        if fix.start is None or fix.end is None:
            frames, thumbnail = np.arange(len(times)), other.thumbnail
        else:
            frames = np.flatnonzero((times > fix.start - 0.5 / RATE) & (times < fix.end + 0.5 / RATE))
        for frame in frames:
            observations[frame] = other.observations[frame]
    for fix in of_kind(fixes, "cut"):
        if opening := int(abs(times - (fix.time or 0.0)).argmin()):
            observations[opening] = replace(observations[opening], cut=True)
    return TrackedPerson(observations, thumbnail)


def _clicked(view: View, fix: Fix) -> TrackedPerson:
    def miss(person: TrackedPerson) -> float:
        near = [(abs(each.time - (fix.time or 0.0)), each.body) for each in person.observations if each.body]
        seconds, body = min(near, key=lambda pair: pair[0], default=(np.inf, None))
        if not body or seconds > _CLICK_SECONDS:
            return np.inf
        distances = np.linalg.norm(body.pixels - np.multiply(fix.picture, view.size), axis=1)
        return float(distances.min() / max(np.ptp(body.pixels, axis=0).max(), 1))

    nearest = min(view.people, key=miss)
    if miss(nearest) > _CLICK_MISS:
        raise PosewrightError(fix.says("points at nobody who was found there"))
    return nearest


class Relifter:
    """Keeps each part that it has solved again, for as long as its fixes stay the same."""

    def __init__(
        self,
        source: BodySource,
        clip: Clip,
        observations: list[Observation],
        options: CaptureOptions,
        others: OtherViews,
    ) -> None:
        self._source = source
        self._clip, self._observations, self._options, self._others = clip, observations, options, others
        self._parts: dict[tuple[int, int, bytes], Clip | None] = {}

    def __call__(self, fixes: Sequence[Fix]) -> Clip:
        clip = self._clip
        states = np.zeros(len(clip), int)
        for fix in of_kind(fixes, "swap"):
            states[slice(*frames_of(clip, fix))] ^= _SWAPS[fix.part]
        feet = np.stack([planted_frames(clip, fixes, foot) for foot in FEET], 1)
        edits = np.column_stack([states, feet, feet])
        near = np.convolve(edits.any(1), np.ones(2 * _EASE + 1))[_EASE:-_EASE] > 0
        for first, last in (span for run in runs(near) for span in within_shots(clip, *run)):
            if len(edited := first + np.flatnonzero(edits[first:last].any(1))):
                clip = self._with_part(clip, int(edited[0]), int(edited[-1]) + 1, edits)
        return clip.with_channels(contacts=np.where(edits[:, 1:] < 0, 0, clip.channels["contacts"]))

    def _with_part(self, clip: Clip, start: int, stop: int, edits: np.ndarray) -> Clip:
        shot = shot_of(clip, start)
        first, last = max(start - _CONTEXT, shot[0]), min(stop + _CONTEXT, shot[1])
        key = first, last, edits[first:last].tobytes()
        if key not in self._parts:
            self._parts[key] = self._solved(first, last, edits[first:last])
        if (part := self._parts[key]) is None:
            return clip
        frames, shares = slice(first, last), eased(clip, start, stop, _EASE)[first:last, None]
        joints = _ALL_BUT_THE_FACE if edits[start:stop, 0].any() else _LEGS
        poses, trans = clip.poses.copy(), clip.trans.copy()
        own, new = (axis_angle_to_matrix(each[:, joints]) for each in (poses[frames], part.poses))
        blended = blend(own, new, shares)
        poses[frames, joints] = matrix_to_axis_angle(blended)
        if _SPINE not in joints:  # the upper body must not swing with the pelvis
            spine = own[:, 0] @ axis_angle_to_matrix(poses[frames, _SPINE])
            poses[frames, _SPINE] = matrix_to_axis_angle(transpose(blended[:, 0]) @ spine)
        # By itself a part may stand a little nearer or further; it has to meet the path at both ends.
        offsets, ends = trans[frames] - part.trans, [max(start - _EASE, first), min(stop + _EASE, last) - 1]
        drift = np.stack([np.interp(range(first, last), ends, axis) for axis in offsets[np.subtract(ends, first)].T], 1)
        trans[frames] += shares * (drift * [1, 1, 0] - offsets)
        channels = {name: clip.channels[name].copy() for name in ("contacts", "joint_confidence")}
        for name, values in channels.items():
            values[frames] += shares * (part.channels[name] - values[frames])
        return replace(clip, poses=poses, trans=trans).with_channels(**channels)

    def _solved(self, first: int, last: int, edits: np.ndarray) -> Clip | None:
        """`edits` (T, 5) are each frame's exchange of sides, and -1, 0 or 1 for each contact."""
        before = self._clip.between(first, last)
        seen = [replace(each, cut=False) for each in observed_in(self._observations, first, last)]
        if not edits[:, 0].any():
            seen = [replace(each, hands=(None, None), face=None) for each in seen]  # only the legs will be used
        cameras = before.cameras
        assert cameras

        def with_contacts(lifted: BodyEvidence, given: np.ndarray) -> BodyEvidence:
            return replace(lifted, contacts=np.where(given == 0, lifted.contacts, given > 0))

        tracks = self._source.tracks(seen, len(before), cameras.size)
        tracks = [track.relabelled(edits[track.start :, 0][: len(track.framing.seen)]) for track in tracks]
        if not (shot := lift_through(tracks, cameras, np.ones(len(before)))):
            return None
        # The other views have outvoted a wrong side already, and would outvote the animator too.
        if not edits[:, 0].any() and (
            join := self._others.join_in_place(shot, before.source_start, cameras, before.other_views)
        ):
            shot = join.joined.shot
        tracklets = [replace(it, lifted=with_contacts(it.lifted, edits[it.frames, 1:])) for it in shot.tracklets]
        return solve_part(replace(shot, tracklets=tracklets), before, seen, self._options)
