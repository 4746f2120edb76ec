import pytest

from posewright.formats import read_motion


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes from a file whose name tells nothing."""

    def read(content, **choices):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_motion(tmp_path / "file", **choices)

    return read
