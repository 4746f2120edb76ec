"""A line on standard output that rewrites itself."""

import sys

from tqdm import tqdm


def status_line(layout: str = "{desc}") -> tqdm:
    """From 0 to 1, with `layout` as its `bar_format`. Off a terminal it has `disable` set, and shows nothing."""
    return tqdm(total=1, bar_format=layout, file=sys.stdout, disable=None, leave=False, dynamic_ncols=True, miniters=0)
