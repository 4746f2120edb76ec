"""The one exception that users are shown."""


class PosewrightError(Exception):
    """A fault the user can act on. Its text is one line that names the cause."""
