"""What the user has made of a character's volumes, and the text in which an armature keeps that."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from posewright.errors import PosewrightError

SMALLEST, LARGEST = 0.2, 3.0
_FORMAT = "posewright_volumes"


class Edit(NamedTuple):
    size: float = 1.0
    used: bool = True


def edits_to_text(edits: Mapping[str, Edit]) -> str:
    """Empty if nothing is changed."""
    changed = {part: edit._asdict() for part, edit in edits.items() if edit != Edit()}
    return json.dumps({_FORMAT: 1, "parts": changed}) if changed else ""


def edits_from_text(text: str, source: str) -> dict[str, Edit]:
    if not text:
        return {}
    try:
        stored = json.loads(text)
        if stored[_FORMAT] != 1:
            raise PosewrightError(f"{source} are from a later Posewright: update it, or Reset them under Contact")
        edits = {part: Edit(float(edit["size"]), bool(edit["used"])) for part, edit in stored["parts"].items()}
        if not all(SMALLEST - 1e-6 <= edit.size <= LARGEST for edit in edits.values()):
            raise ValueError("size")
    except (ValueError, KeyError, TypeError, AttributeError):
        raise PosewrightError(f"{source} cannot be read: Reset them under Contact") from None
    return edits
