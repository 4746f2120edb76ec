"""Progress on standard output, which leaves standard error to faults and warnings."""

from posewright.status_line import status_line


class ProgressLine:
    """A bar on a terminal; a line for each tenth elsewhere."""

    def __init__(self) -> None:
        self._bar = status_line("{desc:<9}{percentage:4.0f}% |{bar}| {remaining} left")
        self._shown = "", 0

    def __call__(self, phase: str, share: float) -> None:
        before, self._shown = self._shown, (phase, int(10 * share))
        if self._bar.disable:
            if self._shown != before:
                print(f"{phase:<9}{10 * self._shown[1]:4}%", flush=True)
        elif share < 1:
            if phase != before[0]:
                self._bar.desc = phase
                self._bar.reset()
            self._bar.update(share - self._bar.n)
        else:
            self._bar.clear()  # results and warnings come next

    def close(self) -> None:
        self._bar.close()
