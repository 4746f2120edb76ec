"""posewright doctor"""

import argparse
import platform
from collections.abc import Iterator
from importlib import import_module, metadata

from posewright import __version__, downloads
from posewright.errors import PosewrightError
from posewright.files import check_writable
from posewright.folders import cache_folder, networks_folder

# Distribution: the module to try. OpenVINO is imported through ours, which keeps its telemetry off.
_LIBRARIES = {
    "numpy": "numpy",
    "scipy": "scipy.linalg",
    "av": "av",
    "opencv-python-headless": "cv2",
    "openvino": "posewright.perception.runtime.network",
}
_EXTRAS = {"smplx": "smplx", "distributed": "cluster", "pyrealsense2": "realsense", "torch": "train"}
_OURS = ("lifter", "hand_pose", "hand_synthesis", "wrist", "face", "depth", "kinect")
_OK, _MISSING, _OPTIONAL = "ok", "MISSING", "absent"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fetch", action="store_true", help="download the image networks now, not at first use")
    parser.add_argument("--device", default="CPU", metavar="NAME", help="try the networks on this OpenVINO device")


def run(arguments: argparse.Namespace) -> None:
    if arguments.fetch:
        downloads.fetch_networks(networks_folder())
    print(f"Posewright {__version__}, Python {platform.python_version()}, {platform.platform()}")
    missing = []
    for state, name, detail in (*_libraries(), *_files(), *_extras()):
        print(f"{state:<8}{name}: {detail}")
        missing += [name] * (state == _MISSING)
    if missing:
        raise PosewrightError(f"Capture cannot run without {', '.join(missing)}; the list above says why")
    if _has_image_networks():
        from posewright.perception.trials import try_networks

        for trial in try_networks(arguments.device):
            print(f"{_OK:<8}{trial.network}: {trial}")


def _has_image_networks() -> bool:
    return all(downloads.is_intact(networks_folder(), name) for name in downloads.NETWORKS)


def _libraries() -> Iterator[tuple[str, str, str]]:
    for name, module in _LIBRARIES.items():
        try:
            loaded = import_module(module)
        except (ImportError, OSError, PosewrightError) as error:
            yield _MISSING, name, str(error).partition("\n")[0]
        else:
            devices = f", devices {', '.join(loaded.devices())}" if name == "openvino" else ""
            yield _OK, name, (_version(name) or "installed under another name") + devices


def _files() -> Iterator[tuple[str, str, str]]:
    from importlib.resources import files

    absent = [name for name in _OURS if not (files("posewright") / "weights" / f"{name}.npz").is_file()]
    yield (
        (_MISSING if absent else _OK),
        "our networks",
        ", ".join(absent or _OURS) + "; install Posewright again" * bool(absent),
    )
    folder = networks_folder()
    if _has_image_networks():
        yield _OK, "image networks", str(folder)
    else:
        yield (
            _OPTIONAL,
            "image networks",
            "the first capture downloads them (36 MB), as does `posewright doctor --fetch`",
        )
    if downloads.is_intact(folder, downloads.HEAVY):
        yield _OK, "Heavy body network", str(folder)
    else:
        yield _OPTIONAL, "Heavy body network", "`--quality best` downloads it on first use"
    try:
        check_writable(cache_folder() / "probe")
        yield _OK, "cache", str(cache_folder())
    except PosewrightError as error:
        yield _OPTIONAL, "cache", f"{error}; set POSEWRIGHT_CACHE to another folder"


def _extras() -> Iterator[tuple[str, str, str]]:
    for name, extra in _EXTRAS.items():
        version = _version(name)
        yield (_OK if version else _OPTIONAL), name, version or f"optional, in the extra `{extra}`"


def _version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None
