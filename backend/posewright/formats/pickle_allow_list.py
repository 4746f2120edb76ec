"""The only names that a pickle may use, each with our own builder: the arrays of numpy, joblib and torch."""

import io
import math
import re
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from posewright.errors import PosewrightError
from posewright.formats.limits import check_size
from posewright.formats.pickles import Name, PickleReader, Unfinished
from posewright.formats.text import quoted

TORCH_MAGIC = 0x1950A86A20F9469CFC6C  # the first pickle of a file in torch's old layout

_STORAGE_TYPES = {
    f"torch.{name}Storage": np.dtype(code)
    for name, code in {
        "Double": "<f8",
        "Float": "<f4",
        "Half": "<f2",
        "BFloat16": "V2",  # too coarse for motion: carried along, but not as numbers
        "Long": "<i8",
        "Int": "<i4",
        "Short": "<i2",
        "Char": "i1",
        "Byte": "u1",
        "Bool": "?",
    }.items()
}
_RENAMED_MODULES = (
    (r"^numpy\._core", "numpy.core"),
    (r"^__builtin__$", "builtins"),
    (r"^copy_reg$", "copyreg"),
    (r"^scipy\.sparse\._?(cs[cr])$", "scipy.sparse"),
)


def allowed_name(module: str, name: str) -> Name:
    for old, new in _RENAMED_MODULES:
        module = re.sub(old, new, module)
    text = module + "." + name
    if text not in _BUILDERS and text not in _STORAGE_TYPES and text not in _ONLY_MENTIONED:
        raise PosewrightError(f"its pickle asks for {quoted(text)}, which is not plain data and is never run")
    return Name(text, _BUILDERS.get(text))


def storage_type(name: Name) -> np.dtype:
    return _STORAGE_TYPES[name.text]


def array_from(raw: bytes | memoryview, dtype: np.dtype, shape: tuple[int, ...], fortran: bool) -> np.ndarray:
    values = np.frombuffer(raw, dtype, _count(shape))
    if dtype.kind == "U" and (values.view(dtype.byteorder + "u4") > sys.maxunicode).any():
        raise ValueError("not text")  # numpy would make a broken str of it
    return values.reshape(shape, order="F" if fortran else "C")


def read_old_torch(reader: PickleReader) -> Any:
    """What follows TORCH_MAGIC: two more headers, the object, its storages' keys and their bytes."""
    storages: dict[str, np.ndarray] = {}
    room = len(reader.stream.getvalue())

    def storage(reference: tuple[Any, ...]) -> np.ndarray:
        nonlocal room
        _, kind, key, _, count = reference[:5]
        if _text(key) not in storages:
            room -= _count((count,)) * storage_type(kind).itemsize
            if room < 0:
                raise ValueError("more numbers than bytes")
            storages[key] = np.zeros(count, storage_type(kind))
        return storages[key]

    reader.load(), reader.load()
    reader.storage = storage
    value, keys = reader.load(), reader.load()
    try:
        for key in keys:
            reader.stream.read(8)  # the count again
            target = storages.pop(_text(key))
            target[:] = np.frombuffer(reader.stream.read(target.nbytes), target.dtype, len(target))
    except (ValueError, TypeError, KeyError) as error:
        raise PosewrightError("its tensors are damaged or cut short") from error
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError("not a string")
    return value


def _count(shape: tuple[int, ...]) -> int:
    if len(shape) > 8 or not all(isinstance(size, int) and 0 <= size < 1 << 32 for size in shape):
        raise ValueError("not a shape")
    return math.prod(shape)


def _dtype(_reader: Any, code: str, *_flags: Any) -> Unfinished:
    if not re.fullmatch(r"[biufSUO]\d{1,6}", code):
        raise PosewrightError(f"its pickle holds an array of type {quoted(code)}, which is not numbers or text")
    return Unfinished(lambda state: np.dtype(object if code[0] == "O" else (">" if state[1] == ">" else "<") + code))


def _array(data: Any, dtype: np.dtype, shape: tuple[int, ...], fortran: bool) -> Any:
    if dtype.hasobject:  # kept as the plain list that the pickle holds
        return data if shape else data[0]
    raw = data.encode("latin-1") if isinstance(data, str) else data  # Python 2 wrote bytes as str
    return array_from(raw, dtype, shape, fortran)


def _ndarray(_reader: Any, *_placeholders: Any) -> Unfinished:
    return Unfinished(lambda state: _array(state[4], state[2], state[1], state[3]))


def _joblib_array(reader: PickleReader) -> Unfinished:
    def finish(state: dict[str, Any]) -> Any:
        dtype, shape, stream = state["dtype"], state["shape"], reader.stream
        if dtype.hasobject:
            return reader.nested(stream, lambda inner: inner.load())
        if state.get("numpy_array_alignment_bytes") is not None:
            stream.read(stream.read(1)[0])
        return _array(stream.read(_count(shape) * dtype.itemsize), dtype, shape, state["order"] == "F")

    return Unfinished(finish)


def _tensor(_reader: Any, storage: np.ndarray, offset: int, shape: Any, strides: Any, *_rest: Any) -> np.ndarray:
    size = storage.itemsize
    check_size(_count(shape) * size)
    _count((offset,)), _count(strides)
    # numpy refuses a view that reaches outside its buffer.
    return np.ndarray(shape, storage.dtype, storage, offset * size, [step * size for step in strides])


def _storage_from_bytes(reader: PickleReader, data: bytes) -> Any:
    return reader.nested(io.BytesIO(data), lambda inner: inner.load() == TORCH_MAGIC and read_old_torch(inner))


def _sparse(_reader: Any, layout: str) -> Unfinished:
    def finish(state: dict[str, Any]) -> np.ndarray:
        shape = state["_shape"]
        check_size(_count(shape) * 8)
        spans = np.diff(state["indptr"])
        if spans.min() < 0 or spans.sum(dtype=float) != len(state["data"]):
            raise ValueError("not a sparse matrix")
        dense = np.zeros(shape)
        (dense if layout == "csr" else dense.T)[np.repeat(np.arange(len(spans)), spans), state["indices"]] = state[
            "data"
        ]
        return dense

    return Unfinished(finish)


_ONLY_MENTIONED = ("numpy.ndarray", "numpy.memmap", "builtins.object")
_BUILDERS: dict[str, Callable[..., Any]] = {
    "builtins.dict": lambda _: {},
    "builtins.list": lambda _: [],
    "builtins.set": lambda _, items=(): items,
    "builtins.bytes": lambda _: b"",
    "collections.OrderedDict": lambda _, pairs=(): {_text(key): value for key, value in pairs},
    "collections.defaultdict": lambda _, _factory=None: {},
    "copyreg._reconstructor": lambda reader, name, *_: name.build(reader, ()),
    "_codecs.encode": lambda _, text, _encoding: _text(text),  # `_array` takes it as it is
    "numpy.dtype": _dtype,
    "numpy.core.multiarray._reconstruct": _ndarray,
    "numpy.core.multiarray.scalar": lambda _, dtype, data: _array(data, dtype, (), False).item(),
    "numpy.core.numeric._frombuffer": lambda _, data, dtype, shape, order: _array(data, dtype, shape, order == "F"),
    "joblib.numpy_pickle.NumpyArrayWrapper": _joblib_array,
    "torch.Size": lambda _, sizes: sizes,
    "torch.device": lambda _, kind, _index=None: kind,
    "torch._utils._rebuild_tensor_v2": _tensor,
    "torch._utils._rebuild_parameter": lambda _, tensor, *_rest: tensor,
    "torch.storage._load_from_bytes": _storage_from_bytes,
    # In some releases of the body models:
    "chumpy.ch.Ch": lambda _: Unfinished(lambda state: state["x"]),
    "scipy.sparse.csc_matrix": lambda reader: _sparse(reader, "csc"),
    "scipy.sparse.csr_matrix": lambda reader: _sparse(reader, "csr"),
}
