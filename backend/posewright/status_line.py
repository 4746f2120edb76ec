"""A line on standard output that rewrites itself."""

import os
import sys
from contextlib import suppress
from typing import Any

from tqdm import tqdm


def status_line(layout: str = "{desc}") -> tqdm:
    """From 0 to 1, with `layout` as its `bar_format`. Off a terminal it has `disable` set, and shows nothing."""
    shape: dict[str, Any] = {"ncols": 79, "nrows": 24}  # a container's terminal may state no rows, and tqdm would hide
    with suppress(OSError):
        if sys.stdout.isatty() and all(os.get_terminal_size(sys.stdout.fileno())):
            shape = {"dynamic_ncols": True}
    return tqdm(total=1, bar_format=layout, file=sys.stdout, disable=None, leave=False, miniters=0, **shape)
