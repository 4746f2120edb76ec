"""Khronos's glTF validator. It is an npm package, which the first use installs under .venv.

usage: python -m scripts.gltf_validator FILE.glb...
"""

import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from scripts.environments import VENV

VERSION = "2.0.0-dev.3.10"
_FOLDER = VENV / f"gltf-validator-{VERSION}"
_PROGRAM = """
const [folder, file] = process.argv.slice(1);
require(folder).validateBytes(new Uint8Array(require("fs").readFileSync(file)))
    .then((report) => console.log(JSON.stringify(report.issues.messages)));
"""
_WARNING = 1  # errors are 0; above it are remarks and hints


def available() -> bool:
    return bool(shutil.which("node") and (_FOLDER.is_dir() or shutil.which("npm")))


def faults_in(path: Path) -> list[str]:
    """The validator's errors and warnings."""
    command = ["node", "-e", _PROGRAM, str(_installed()), str(path)]
    messages = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return [
        f"{message['code']} at {message.get('pointer')}: {message['message']}"
        for message in messages
        if message["severity"] <= _WARNING
    ]


def _installed() -> Path:
    if not _FOLDER.is_dir():
        with tempfile.TemporaryDirectory(dir=VENV) as scratch:
            draft = Path(scratch) / "draft"
            options = ["--prefix", str(draft), "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"]
            subprocess.run([shutil.which("npm") or "npm", "install", *options, f"gltf-validator@{VERSION}"], check=True)
            with suppress(OSError):  # another run of the tests was quicker
                draft.rename(_FOLDER)
    return _FOLDER / "node_modules" / "gltf-validator"


if __name__ == "__main__":
    lines = [f"{name}: {fault}" for name in sys.argv[1:] for fault in faults_in(Path(name))]
    sys.exit("\n".join(lines) or 0)
