"""A binary glTF 2.0 file: its JSON, and the arrays and animations in its buffer."""

import json
import struct
from typing import Any

import numpy as np

VERTEX_DATA, INDEX_DATA = 34962, 34963
_COMPONENTS = {"<f4": 5126, "<u2": 5123, "<u4": 5125}
_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
_HEADER, _CHUNK = struct.Struct("<4sII"), struct.Struct("<I4s")

Target = tuple[int, str]  # a node, and what of it is animated


class Glb:
    def __init__(self, packed: bytes = b"") -> None:
        """Empty, or to add to a file that Blender has written."""
        start = _HEADER.size + _CHUNK.size
        end = start + _CHUNK.unpack_from(packed, _HEADER.size)[0] if packed else 0
        self.json: dict[str, Any] = json.loads(packed[start:end]) if packed else {}
        self._binary = bytearray(packed[end + _CHUNK.size :])

    def add(self, values: np.ndarray, dtype: str = "<f4", *, target: int | None = None, bounds: bool = False) -> int:
        """Store one element for each row of `values`, and give the accessor's number."""
        rows = np.ascontiguousarray(values, dtype).reshape(len(values), -1)
        views, accessors = self.json.setdefault("bufferViews", []), self.json.setdefault("accessors", [])
        view = {"buffer": 0, "byteOffset": len(self._binary), "byteLength": rows.nbytes}
        accessor = {
            "bufferView": len(views),
            "componentType": _COMPONENTS[dtype],
            "count": len(rows),
            "type": _TYPES[rows.shape[1]],
        }
        views.append(view | ({"target": target} if target else {}))
        accessors.append(accessor | ({"min": rows.min(0).tolist(), "max": rows.max(0).tolist()} if bounds else {}))
        self._binary += rows.tobytes()
        return len(accessors) - 1

    def add_animation(self, name: str, duration: float, channels: dict[Target, np.ndarray]) -> None:
        """Each channel's rows are spread evenly over the seconds of `duration`."""
        animation: dict[str, Any] = {"name": name, "channels": [], "samplers": []}
        clocks: dict[int, int] = {}
        for sampler, ((node, path), values) in enumerate(channels.items()):
            if len(values) not in clocks:
                clocks[len(values)] = self.add(np.linspace(0, duration, len(values)), bounds=True)
            output = self.add(values.ravel() if path == "weights" else values)
            animation["channels"].append({"sampler": sampler, "target": {"node": node, "path": path}})
            animation["samplers"].append({"input": clocks[len(values)], "output": output, "interpolation": "LINEAR"})
        self.json.setdefault("animations", []).append(animation)

    def packed(self) -> bytes:
        if self._binary:
            self.json["buffers"] = [{"byteLength": len(self._binary)}]
        text = json.dumps(self.json, separators=(",", ":"), allow_nan=False).encode()
        text += b" " * (-len(text) % 4)
        chunks = _CHUNK.pack(len(text), b"JSON") + text
        if self._binary:
            chunks += _CHUNK.pack(len(self._binary), b"BIN\0") + self._binary
        return _HEADER.pack(b"glTF", 2, _HEADER.size + len(chunks)) + chunks
