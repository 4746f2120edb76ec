"""A dissolve is cut near its middle, where the last shot's performer still shows. They must not keep the place."""

_GONE = 0.1  # seconds without the performer


class Dissolve:
    """Make one at a dissolve's cut. Whoever is still seen `seconds` later belongs to the new shot."""

    def __init__(self, time: float, seconds: float) -> None:
        self.start, self._end = time, time + seconds
        self._seen_at: float | None = None

    def has_gone(self, time: float, *, seen: bool) -> bool:
        """Give it each reading. True once for a performer who was lost while the last shot still showed."""
        if seen:
            self._seen_at = time
        elif self._seen_at is not None and self._seen_at <= self._end and time > self._seen_at + _GONE:
            self._seen_at = None
            return True
        return False
