"""A line on standard output that rewrites itself."""

import shutil
import sys
from typing import Any

from tqdm import tqdm


def status_line(layout: str = "{desc}") -> tqdm:
    """From 0 to 1, with `layout` as its `bar_format`. Off a terminal it has `disable` set, and shows nothing."""
    sized = all(shutil.get_terminal_size((0, 0)))  # a container's terminal may have no rows, and tqdm would hide
    shape: dict[str, Any] = {"dynamic_ncols": True} if sized else {"ncols": 79, "nrows": 24}
    return tqdm(total=1, bar_format=layout, file=sys.stdout, disable=None, leave=False, miniters=0, **shape)
