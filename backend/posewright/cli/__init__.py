"""The `posewright` command. Each module named in COMMANDS has `add_arguments(parser)` and `run(arguments)`."""

import argparse
import atexit
import gc
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from posewright import __version__
from posewright.cli.output import Forgiving
from posewright.errors import PosewrightError

COMMANDS = {
    "capture": "turn a video or a photo into a clip",
    "solve": "turn kept tracking into a clip, with no need of the video",
    "live": "follow a camera or a stream, and record it",
    "convert": "read and write other tools' motion files",
    "batch": "capture many videos",
    "doctor": "say what is installed and what is missing",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    # Our matrices are small, and BLAS's idle threads spin on the cores that the networks need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # looking for cycles in what is about to go anyway takes a tenth of a second
    argv = list(sys.argv[1:] if argv is None else argv)
    parser = _Parser(prog="posewright", description="Turn footage of a person into SMPL-X motion.")
    parser.add_argument("--version", action="version", version=f"posewright {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if argv[:1] == [name]:  # importing the others would slow every start
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(argv)
    sys.stdout = Forgiving(sys.stdout)  # type: ignore[assignment]
    logging.basicConfig(format="posewright: warning: %(message)s")
    try:
        return int(arguments.run(arguments) or 0)
    except PosewrightError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("The machine ran out of memory")
    except KeyboardInterrupt:
        return _fail("Interrupted", status=130)


def _fail(message: str, status: int = 1) -> int:
    print("posewright:", " ".join(message.splitlines()), file=sys.stderr)
    return status
