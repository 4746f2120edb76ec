"""Progress on standard output, which leaves standard error to faults and warnings."""

import sys


class ProgressLine:
    """One line that rewrites itself on a terminal; a line for each tenth elsewhere."""

    def __init__(self) -> None:
        self._terminal = sys.stdout.isatty()
        self._shown: tuple[str, int] | None = None

    def __call__(self, phase: str, share: float) -> None:
        step = 1 if self._terminal else 10
        state = phase, int(100 * share) // step * step
        if state != self._shown:
            self._shown = state
            print(f"{state[0]:<9}{state[1]:4}%", end="\r" if self._terminal else "\n", flush=True)
