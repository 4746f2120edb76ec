"""fetch_archive.py NAME VERSION FILE: save a source archive from pip's index.

`pip download` would run the archive's setup.py. This reaches into pip, so run it with the pinned one.
"""

import sys
from pathlib import Path

from pip._internal.commands.download import DownloadCommand
from pip._vendor.packaging.specifiers import SpecifierSet


def main(name: str, version: str, target: str) -> None:
    command = DownloadCommand("download", "")
    options, _ = command.parse_args([])
    with command.main_context():
        session = command.get_default_session(options)
        finder = command._build_package_finder(options, session)
        found = finder.find_best_candidate(name, SpecifierSet(f"=={version}")).best_candidate
        if not found:
            sys.exit(f"The package index has no {name} {version}")
        reply = session.get(found.link.url_without_fragment, headers={"Accept-Encoding": "identity"})
        reply.raise_for_status()
        Path(target).write_bytes(reply.content)


if __name__ == "__main__":
    main(*sys.argv[1:])
