"""Where the backend keeps what it has downloaded or compiled."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    return Path(os.environ.get("POSEWRIGHT_CACHE") or user_cache_path("posewright", appauthor=False))


def networks_folder() -> Path:
    """The folder of .tflite files: the add-on names the one in its zip."""
    return Path(os.environ.get("POSEWRIGHT_NETWORKS") or cache_folder() / "networks")
