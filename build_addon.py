"""Build the Blender extension, dist/posewright-*.zip, from nothing but Python and pip."""

import argparse
import email
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit("build_addon.py: needs Python 3.11 or later")

ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT / "backend"))

from posewright import __version__, downloads  # noqa: E402
from posewright.errors import PosewrightError  # noqa: E402
from posewright.files import atomic_path  # noqa: E402

CACHE = ROOT / "build"
WHEEL_SOURCES = ("pyproject.toml", "README.md", "LICENSE", "backend/posewright", "rigs")
TESTED_VERSIONS = ROOT / "blender_addon" / "backend" / "tested_versions.txt"
PIP_VERSION = "26.3.1"  # the pip that Set Up runs
PYTHONS = ("3.11", "3.13")  # Blender 4.2 to 5.0, and 5.1 on

MARKERS = ("os_name", "sys_platform", "platform_system", "platform_machine")
# Blender's name for a platform: its wheel tags (pip accepts older macOS tags by itself), then its MARKERS.
PLATFORMS = {
    "windows-x64": (["win_amd64"], ("nt", "win32", "Windows", "AMD64")),
    "macos-arm64": (["macosx_14_0_arm64"], ("posix", "darwin", "Darwin", "arm64")),
    "macos-x64": (["macosx_14_0_x86_64"], ("posix", "darwin", "Darwin", "x86_64")),
    "linux-x64": (
        [*(f"manylinux_2_{glibc}_x86_64" for glibc in range(28, 16, -1)), "manylinux2014_x86_64"],
        ("posix", "linux", "Linux", "x86_64"),
    ),
}
SHORT_NAMES = {"windows": "windows-x64", "macos": "macos-arm64", "linux": "linux-x64"}


def build(folder: Path, *, offline_platform: str | None = None, heavy: bool = False) -> Path:
    """Write the zip into `folder`. With `offline_platform` it carries every wheel that the backend needs there."""
    target = folder / ("-".join(filter(None, ["posewright", __version__, offline_platform])) + ".zip")
    with tempfile.TemporaryDirectory() as scratch:
        wheel = _own_wheel(Path(scratch))
        members = {path.relative_to(ROOT / "blender_addon").as_posix(): path for path in _files("blender_addon")}
        manifest = members.pop("blender_manifest.toml").read_text(encoding="utf-8")
        members |= {"LICENSE": ROOT / "LICENSE", f"wheels/{wheel.name}": wheel}
        # Some Linux builds of Blender have a Python with no pip.
        members["bundle/pip.whl"] = pip_wheel()
        members |= {f"bundle/networks/{path.name}": path for path in _networks(heavy)}
        settings = f'version = "{__version__}"\nwheels = ["./wheels/{wheel.name}"]\n'
        if offline_platform:
            settings += f'platforms = ["{offline_platform}"]\n'
            for python in PYTHONS:
                needed = _dependencies(wheel, offline_platform, python)
                members |= {f"bundle/offline/{path.name}": path for path in needed}
        with atomic_path(target) as draft, zipfile.ZipFile(draft, "w", compresslevel=1) as archive:
            archive.writestr("blender_manifest.toml", manifest.replace("\n[permissions]", f"{settings}\n[permissions]"))
            for name, path in sorted(members.items()):
                archive.write(path, name, zipfile.ZIP_STORED if path.suffix == ".whl" else zipfile.ZIP_DEFLATED)
    return target


def digest(*sources: str) -> str:
    """A short name for the present content of these files and folders of the checkout."""
    summary = hashlib.sha256()
    for path in _files(*sources):
        summary.update(path.relative_to(ROOT).as_posix().encode() + b"\0" + path.read_bytes())
    return "b" + summary.hexdigest()[:9]


def pip_wheel() -> Path:
    return _tool_wheel(f"pip=={PIP_VERSION}")


def _files(*sources: str) -> Iterator[Path]:
    for source in sources:
        for path in [ROOT / source, *sorted((ROOT / source).rglob("*"))]:
            if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith("."):
                yield path


def _own_wheel(scratch: Path) -> Path:
    # Blender keeps an unpacked wheel for as long as its version stands, so each state of the code gets its own.
    version = f"{__version__}+{digest(*WHEEL_SOURCES)}"
    source = scratch / "source"
    (source / "rigs").mkdir(parents=True)
    for path in _files(*WHEEL_SOURCES):
        copy = source / path.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    stamped = source / "backend/posewright/__init__.py"
    stamped.write_bytes(stamped.read_bytes().replace(f'"{__version__}"'.encode(), f'"{version}"'.encode()))
    _pip("wheel", "--no-deps", "--wheel-dir", scratch, source)
    return next(scratch.glob("posewright-*.whl"))


def _tool_wheel(requirement: str) -> Path:
    folder = CACHE / requirement
    if not any(folder.glob("*.whl")):
        _pip(
            "download", "--no-deps", "--only-binary", ":all:", "--python-version", PYTHONS[0], "-d", folder, requirement
        )
    return max(folder.glob("*.whl"))


def _networks(heavy: bool) -> list[Path]:
    folder = Path(os.environ.get("POSEWRIGHT_NETWORKS") or CACHE / "networks")
    downloads.fetch_networks(folder)
    if heavy:
        downloads.fetch_heavy(folder)
    licence = CACHE / "MEDIAPIPE_LICENSE"
    if not licence.is_file():
        with downloads.downloaded_wheel(downloads.MEDIAPIPE) as wheel, atomic_path(licence) as draft:
            draft.write_bytes(wheel.read(next(name for name in wheel.namelist() if name.endswith("info/LICENSE"))))
    return [licence, *(folder / f"{name}.tflite" for name in (downloads.CHECKSUMS if heavy else downloads.NETWORKS))]


def _dependencies(wheel: Path, platform: str, python: str) -> list[Path]:
    """The tested wheels of all that `wheel` needs there.

    We follow the dependencies ourselves: pip would read their markers for this machine.
    """
    sys.path.append(str(_tool_wheel("packaging")))
    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name

    there = dict(zip(MARKERS, PLATFORMS[platform][1]))
    there |= {"python_version": python, "python_full_version": f"{python}.0", "extra": ""}

    def applying(lines: Iterable[str]) -> list[tuple[str, Requirement]]:
        needs = [need for need in map(Requirement, lines) if not need.marker or need.marker.evaluate(there)]
        return [(canonicalize_name(need.name), need) for need in needs]

    lines = [line for line in TESTED_VERSIONS.read_text(encoding="utf-8").splitlines() if line[:1].isalpha()]
    tested = {name: str(pin.specifier).removeprefix("==") for name, pin in applying(lines)}
    wheels: dict[str, Path] = {}
    needs = applying(_requires(wheel))
    while needs:
        name, need = needs.pop()
        if name not in tested or tested[name] not in need.specifier:
            raise PosewrightError(f"{TESTED_VERSIONS.name} names no version of {need} for {platform}")
        if name not in wheels:
            wheels[name] = _platform_wheel(f"{name}=={tested[name]}", platform, python)
            needs += applying(_requires(wheels[name]))
    return list(wheels.values())


def _platform_wheel(pin: str, platform: str, python: str) -> Path:
    folder = CACHE / "wheels" / platform / python / pin
    if not any(folder.glob("[!.]*.whl")):
        tags = [f"--platform={tag}" for tag in PLATFORMS[platform][0]]
        with tempfile.TemporaryDirectory() as scratch:
            _pip(
                "download", "--no-deps", "--only-binary=:all:", f"--python-version={python}", *tags, "-d", scratch, pin
            )
            (wheel,) = Path(scratch).glob("*.whl")
            with atomic_path(folder / wheel.name) as draft:
                shutil.copyfile(wheel, draft)
    return next(folder.glob("[!.]*.whl"))


def _requires(wheel: Path) -> list[str]:
    with zipfile.ZipFile(wheel) as archive:
        name = min((name for name in archive.namelist() if name.endswith(".dist-info/METADATA")), key=len)
        return email.message_from_bytes(archive.read(name)).get_all("Requires-Dist", [])


def _pip(*arguments: str | Path) -> None:
    command = [sys.executable, "-m", "pip", "--disable-pip-version-check", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL)
    if result.returncode:
        lines = result.stderr.strip().splitlines() or ["no reason given"]
        reason = next((line for line in reversed(lines) if "error" in line.lower()), lines[-1])
        raise PosewrightError(f"pip {arguments[0]} failed: {reason.strip()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--offline", action="store_true", help="carry every wheel, so that set-up needs no network")
    parser.add_argument("--platform", nargs="+", choices=[*SHORT_NAMES, *PLATFORMS], help="one offline zip for each")
    parser.add_argument("--heavy", action="store_true", help="carry the Heavy body network too")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", metavar="DIR")
    arguments = parser.parse_args()
    if arguments.offline != bool(arguments.platform):
        parser.error("--offline and --platform go together")
    try:
        for platform in arguments.platform or [None]:
            print(build(arguments.output, offline_platform=SHORT_NAMES.get(platform, platform), heavy=arguments.heavy))
    except PosewrightError as error:
        sys.exit(f"build_addon.py: {error}")


if __name__ == "__main__":
    main()
