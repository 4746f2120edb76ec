"""Write a release: the three offline zips, their checksums, and the index of a Blender extension repository."""

import argparse
import hashlib
import json
import sys
import tomllib
import zipfile
from pathlib import Path
from typing import Any
from urllib.parse import quote

import build_addon
from posewright import __version__
from posewright.errors import PosewrightError
from posewright.files import atomic_path


def describe(zips: list[Path]) -> list[Path]:
    """Write SHA256SUMS and index.json beside the zips. The index's addresses are relative, so the folder may move."""
    entries = [_entry(path) for path in zips]
    sums = [f"{entry['archive_hash'].removeprefix('sha256:')}  {path.name}\n" for path, entry in zip(zips, entries)]
    index = {"version": "v1", "blocklist": [], "data": entries}
    texts = {
        zips[0].with_name("SHA256SUMS"): "".join(sums),
        zips[0].with_name("index.json"): json.dumps(index, indent=2),
    }
    for path, text in texts.items():
        with atomic_path(path) as draft:
            draft.write_bytes(text.encode())
    return list(texts)


def _entry(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        manifest = tomllib.loads(archive.read("blender_manifest.toml").decode())
    del manifest["wheels"]  # an index does not list them
    with path.open("rb") as content:
        digest = hashlib.file_digest(content, "sha256").hexdigest()
    place = {"archive_url": f"./{quote(path.name)}", "archive_size": path.stat().st_size}
    return manifest | place | {"archive_hash": f"sha256:{digest}"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py release", description=__doc__)
    parser.add_argument("--output", type=Path, default=build_addon.ROOT / "dist" / __version__, metavar="DIR")
    parser.add_argument("--heavy", action="store_true", help="carry the Heavy body network too")
    arguments = parser.parse_args()
    try:
        zips = [
            build_addon.build(arguments.output, offline_platform=platform, heavy=arguments.heavy)
            for platform in build_addon.SHORT_NAMES.values()
        ]
        print(*zips, *describe(zips), sep="\n")
    except PosewrightError as error:
        sys.exit(f"dev.py release: {error}")


if __name__ == "__main__":
    main()
