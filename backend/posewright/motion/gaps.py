"""Filling the gaps between known samples. Time is axis 0; it may be in any unit that only rises."""

import numpy as np

from posewright.motion.filters import bracket, smoothstep
from posewright.motion.rotations import axis_angle_to_matrix, blend, matrix_to_axis_angle


class Gaps:
    """Where each of the times `at` lies among the samples known at `times`, of which there is at least one.

    On a sample, and beyond either end, `before` and `after` are one and the same sample.
    """

    def __init__(self, times: np.ndarray, at: np.ndarray) -> None:
        self.before, after, self.share = bracket(times, at)
        self.after = np.where(self.share > 0, after, self.before)
        self.since = np.where(at >= times[0], abs(at - times[self.before]), np.inf)
        self.until = np.where(at <= times[-1], abs(times[self.after] - at), np.inf)

    @property
    def length(self) -> np.ndarray:
        """Of the gap: 0 on a sample, and infinite beyond the ends."""
        return self.since + self.until

    @property
    def distance(self) -> np.ndarray:
        """To the nearest sample."""
        return np.minimum(self.since, self.until)

    def presence(self, longest: float, hold: float, fade: float) -> np.ndarray:
        """1 across gaps up to `longest`. In others it lasts for `hold` beside a sample, then fades to 0."""
        return 1 - smoothstep(np.where(self.length <= longest, 0, self.distance), hold, hold + fade)

    def eased(self, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """The pulls of the samples before and after. They add up to 1 unless the gap is longer than `reach`."""
        span = np.clip(self.length, 1e-9, reach)
        return 1 - smoothstep(self.since / span), (1 - smoothstep(self.until / span)) * (self.length > 0)

    def values(self, known: np.ndarray, share: np.ndarray | None = None) -> np.ndarray:
        """Values (N, ...) of the way `share` from the sample before to the one after; by default at an even pace."""
        share = (self.share if share is None else share).reshape(-1, *[1] * (known.ndim - 1))
        return known[self.before] + share * (known[self.after] - known[self.before])

    def rotations(self, known: np.ndarray, share: np.ndarray | None = None) -> np.ndarray:
        """As `values`, for matrices (N, ..., 3, 3)."""
        share = (self.share if share is None else share).reshape(-1, *[1] * (known.ndim - 3))
        return blend(known[self.before], known[self.after], share)

    def poses(self, known: np.ndarray, share: np.ndarray | None = None) -> np.ndarray:
        """As `values`, for axis-angles (N, ..., 3)."""
        between = matrix_to_axis_angle(self.rotations(axis_angle_to_matrix(known), share))
        held = (self.before == self.after).reshape(-1, *[1] * (known.ndim - 1))
        return np.where(held, known[self.before], between)


def eased_through_zero(values: np.ndarray, known: np.ndarray, times: np.ndarray, reach: float) -> np.ndarray:
    """A correction (T, C), eased across the frames that are not `known`. It lets go in a gap longer than `reach`."""
    if not known.any():
        return np.zeros(values.shape)
    gaps, samples = Gaps(times[known], times), values[known]
    leaving, arriving = gaps.eased(reach)
    return samples[gaps.before] * leaving[:, None] + samples[gaps.after] * arriving[:, None]
