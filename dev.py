"""Posewright's development commands. Each sets up what it needs under .venv, from nothing but Python."""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path

from scripts import wine
from scripts.environments import (
    BLENDERS,
    ROOT,
    VENV,
    add_optional_packages,
    backend_python,
    blender_python,
    default_blender,
    lowest_python,
)

WINDOWS = {"windows": ("4.5", "5"), "windows-4.5": ("4.5",), "windows-5": ("5",)}
PLACES = ("backend", "lowest", *BLENDERS, *WINDOWS)  # where `test` can run
BENCHMARKS = ("accuracy", "speed")  # what `bench` runs when given no name


def run(*command: str | Path) -> bool:
    print("$", *command, flush=True)
    return subprocess.call([str(word) for word in command], cwd=ROOT) == 0


def demo(_arguments: argparse.Namespace) -> bool:
    """capture a bundled clip, bake it through the built zip in Blender, and leave a .blend and a picture"""
    backend, blender = backend_python(), blender_python(default_blender())
    output, footage = ROOT / "demo_output", ROOT / "tests" / "data" / "walk_turn.mp4"
    return run(backend, "build_addon.py", "--output", output) and run(
        blender, "scripts/demo.py", max(output.glob("*.zip"), key=lambda path: path.stat().st_mtime), VENV, footage
    )


def test(arguments: argparse.Namespace) -> bool:
    """run the backend's tests, then the add-on's in Blender; other arguments go to pytest"""
    passed = [_test_on(name, arguments.rest) for name in arguments.on or ["backend", default_blender()]]
    return all(passed)


def _test_on(name: str, options: list[str]) -> bool:
    if name in WINDOWS:
        passed = [wine.run_tests(blender, options) for blender in WINDOWS[name]]
        return all(passed)
    python, tests = backend_python(), "tests"
    if name in BLENDERS:
        python, tests = blender_python(name), "tests/blender"
    elif name == "lowest":
        python = lowest_python()
    return run(python, "-m", "pytest", "-o", f"testpaths={tests}", *options)


def extras(_arguments: argparse.Namespace) -> bool:
    """install PyTorch (large), smplx and pyrealsense2, so that the tests that need them run"""
    return run(add_optional_packages(), "-c", "import pyrealsense2, smplx, torch")


def lint(_arguments: argparse.Namespace) -> bool:
    """check style, types and the layers of imports"""
    python = backend_python()
    passed = [run(python, "-m", *tool.split()) for tool in ("ruff check", "ruff format --check", "mypy")]
    return run(python.parent / "lint-imports") and all(passed)


def bench(arguments: argparse.Namespace) -> bool:
    """run benchmarks/NAME.py with the other arguments; with no name, accuracy and speed"""
    python, names = backend_python(), [arguments.name] if arguments.name else BENCHMARKS
    passed = [run(python, "-m", f"benchmarks.{name}", *arguments.rest) for name in names]
    return all(passed)


def train(arguments: argparse.Namespace) -> bool:
    """run backend/training/NAME.py with the other arguments; installs PyTorch"""
    return run(backend_python(training=True), "-m", f"training.{arguments.name}", *arguments.rest)


def release(arguments: argparse.Namespace) -> bool:
    """write the three offline zips, SHA256SUMS and a Blender extension index into dist/VERSION, or --output DIR"""
    return run(backend_python(), "-m", "scripts.release", *arguments.rest)


def _runnable(folder: str) -> list[str]:
    modules = [path.stem for path in (ROOT / folder).glob("*.py") if b'"__main__"' in path.read_bytes()]
    return sorted([*modules, *(path.parent.name for path in (ROOT / folder).glob("*/__main__.py"))])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    subparsers = parser.add_subparsers(dest="command", required=True)
    commands = {}
    for function in (demo, test, extras, lint, bench, train, release):
        commands[function] = subparsers.add_parser(function.__name__, help=function.__doc__, allow_abbrev=False)
        commands[function].set_defaults(run=function)
    commands[test].add_argument("--on", action="append", choices=PLACES, help="only here; repeatable")
    commands[bench].add_argument("name", nargs="?", choices=_runnable("benchmarks"))
    commands[train].add_argument("name", choices=_runnable("backend/training"))
    arguments, rest = parser.parse_known_args()
    if rest and arguments.run in (demo, extras, lint):
        parser.error(f"{arguments.command} takes no arguments")
    arguments.rest = rest
    try:
        return 0 if arguments.run(arguments) else 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
