"""The checkout's Python environments: .venv for the backend, and one inside it for each Blender, as bpy pins numpy."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PROJECT = ROOT / "pyproject.toml"
TESTED_VERSIONS = ROOT / "blender_addon" / "backend" / "tested_versions.txt"
BACKEND_PYTHONS = ("3.11", "3.12", "3.13")

# Blender as a module: the Python it is built for, and what to install. The first that can be had is the default.
BLENDERS = {
    "4.5": ("3.11", ["bpy==4.5.*"]),
    "5": ("3.13", ["bpy>=5.1,<6"]),
    "4.2": ("3.11", ["bpy==4.2.*", "numpy==1.24.*"]),  # the numpy that this Blender ships
}
BLENDER_LIBRARIES = "libgl1 libegl1 libgomp1 libsm6 libx11-6 libxfixes3 libxi6 libxkbcommon0 libxrender1 libxxf86vm1"
RENDER_LIBRARIES = "libgl1 libegl1 libegl-mesa0 libgl1-mesa-dri"
TOO_LARGE_TO_LOWER = ("torch", "smplx", "moderngl")  # an older PyTorch for Linux is gigabytes of CUDA


def backend_python(*, training: bool = False) -> Path:
    extras = "dev,cluster,train" if training else "dev,cluster"
    python = _tested_environment(["-e", f"{ROOT}[{extras}]"])
    return rendering_python() if training else python


def rendering_python() -> Path:
    """With moderngl and Mesa, but no PyTorch."""
    python = _tested_environment(["moderngl"])
    probe = "import moderngl; moderngl.create_context(standalone=True, backend='egl')"
    _ensure_libraries(python, probe, RENDER_LIBRARIES)
    return python


def add_optional_packages() -> Path:
    """PyTorch, smplx and pyrealsense2, without which some tests skip."""
    backend_python()
    python = _tested_environment(["torch", "smplx", "pyrealsense2"])
    _ensure_libraries(python, "import pyrealsense2", "libusb-1.0-0")
    return python


def lowest_python() -> Path:
    """The oldest Python, with the oldest version of each dependency that pyproject.toml allows."""
    declared = PROJECT.read_text(encoding="utf-8")
    floors = re.findall(r'"([\w-]+)>=([\d.]+)', declared.partition("\ndependencies")[2])
    floors = [(name, floor) for name, floor in floors if name not in TOO_LARGE_TO_LOWER]
    pins = [f"{name}=={floor}{'.0.*' if 'opencv' in name else ''}" for name, floor in floors]  # it adds a build number
    return _environment(VENV / "lowest", BACKEND_PYTHONS[:1], [*pins, "-e", f"{ROOT}[dev]"], declared)


def blender_python(version: str) -> Path:
    python_version, requirements = BLENDERS[version]
    python = _environment(VENV / f"bpy{version}", [python_version], [*requirements, "pytest", "psutil"])
    _ensure_libraries(python, "import bpy, os; os._exit(0)", BLENDER_LIBRARIES)
    return python


def default_blender() -> str:
    for version, (python_version, _) in BLENDERS.items():
        if _python_in(VENV / f"bpy{version}").exists() or find_python([python_version]):
            return version
    raise SystemExit("dev.py: Blender as a module needs Python 3.11 or 3.13, and neither was found; install one")


def find_python(versions: Sequence[str]) -> str | None:
    """A Python of one of these versions: this one if it will do, else one on PATH, or of py, uv or pyenv."""
    if "{}.{}".format(*sys.version_info) in versions:
        return sys.executable
    for version in versions:
        for command in _candidates(version):
            answer = output_of([*command, "-c", "import sys; print('%d.%d' % sys.version_info[:2], sys.executable)"])
            if answer.startswith(f"{version} "):
                return answer.partition(" ")[2]
    return None


def _candidates(version: str) -> Iterator[list[str]]:
    yield [f"python{version}"]
    yield ["py", f"-{version}"]
    if found := output_of(["uv", "python", "find", version]):
        yield [found]
    pyenv = Path(os.environ.get("PYENV_ROOT") or output_of(["pyenv", "root"]) or Path.home() / ".pyenv")
    for folder in sorted(pyenv.glob(f"versions/{version}.*"), reverse=True):
        yield [str(folder / "bin" / "python")]


def _tested_environment(requirements: list[str]) -> Path:
    declared = PROJECT.read_text(encoding="utf-8") + TESTED_VERSIONS.read_text(encoding="utf-8")
    return _environment(VENV, BACKEND_PYTHONS, ["-c", str(TESTED_VERSIONS), *requirements], declared)


def _environment(folder: Path, versions: Sequence[str], requirements: list[str], declared: str = "") -> Path:
    """Make the environment if it is missing, and install into it unless that was done for the same requirements."""
    python = _python_in(folder)
    if not python.exists():
        if not (base := find_python(versions)):
            raise SystemExit(f"dev.py: {folder.name} needs Python {' or '.join(versions)}, which was not found")
        print(f"Making {folder}", flush=True)
        if subprocess.call([base, "-m", "venv", str(folder)]):
            python.unlink(missing_ok=True)
            raise SystemExit(f"dev.py: could not make {folder}")
    done = folder / f".installed-{hashlib.sha256(repr((requirements, declared)).encode()).hexdigest()[:12]}"
    if not done.exists():
        print(f"Installing {' '.join(requirements)}", flush=True)
        pip = [str(python), "-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check"]
        if subprocess.call([*pip, *requirements]):
            raise SystemExit(f"dev.py: pip could not fill {folder}")
        done.touch()
    return python


def _ensure_libraries(python: Path, probe: str, packages: str) -> None:
    if sys.platform != "linux" or not (fault := _fault_of(python, probe)):
        return
    install = f"apt-get install -y --no-install-recommends {packages}"
    if os.geteuid() or not shutil.which("apt-get"):
        raise SystemExit(f"dev.py: {fault}\nInstall the system's libraries. On Debian and Ubuntu: sudo {install}")
    for command in ("apt-get update", install):
        subprocess.call([*command.split(), "-qq"], env={**os.environ, "DEBIAN_FRONTEND": "noninteractive"})
    if fault := _fault_of(python, probe):
        raise SystemExit(f"dev.py: {fault}")


def _fault_of(python: Path, probe: str) -> str:
    result = subprocess.run([str(python), "-c", probe], capture_output=True, text=True, errors="replace")
    return (result.stderr.strip().splitlines() or [f"{python} failed"])[-1] if result.returncode else ""


def _python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def output_of(command: list[str], cwd: Path | None = None) -> str:
    """Empty if it fails."""
    try:
        result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    except OSError:
        return ""
    return "" if result.returncode else result.stdout.strip()
