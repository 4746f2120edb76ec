"""Opens the containers that arrays come in: .npz, .npy, torch's two layouts, and pickles, plain or by joblib."""

import bz2
import io
import lzma
import os
import stat
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from posewright.errors import PosewrightError
from posewright.formats.limits import MAX_FILE_BYTES, check_size
from posewright.formats.pickle_allow_list import TORCH_MAGIC, allowed_name, array_from, read_old_torch, storage_type
from posewright.formats.pickles import PickleReader
from posewright.motion.clip_file import DAMAGED

_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    **dict.fromkeys((b"\x78\x01", b"\x78\x5e", b"\x78\x9c", b"\x78\xda"), zlib.decompressobj),
    b"\x1f\x8b": lambda: zlib.decompressobj(wbits=31),
    b"BZh": bz2.BZ2Decompressor,
    b"\xfd7zXZ": lzma.LZMADecompressor,
    b"\x5d\x00\x00": lzma.LZMADecompressor,
}
_ZIP = b"PK\x03\x04"
_NPY = b"\x93NUMPY"
_LZ4 = b"\x04\x22\x4d\x18"
_PICKLES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"(dp", b"}q")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A whole file, within the limit on size."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise PosewrightError("it is a folder" if stat.S_ISDIR(status.st_mode) else "it is not a plain file")
        if not status.st_size:
            raise PosewrightError("it is empty")
        check_size(status.st_size)
        return Path(path).read_bytes()
    except OSError as error:
        raise PosewrightError(error.strerror or str(error)) from error


def is_container(data: bytes) -> bool:
    return data.startswith((_ZIP, _NPY, _LZ4, *_PICKLES, *_DECOMPRESSORS))


def unpack(data: bytes) -> Any:
    """What a container holds, as plain data. Nothing in it is run."""
    if data.startswith(_LZ4):
        raise PosewrightError("it is compressed with LZ4; save it again with another compression, or none")
    with _damage_reported():
        if data.startswith(_NPY):
            return _read_npy(data)
        if data.startswith(_ZIP):
            archive = zipfile.ZipFile(io.BytesIO(data))
            check_size(sum(member.file_size for member in archive.infolist()))
            pickled = next((name for name in archive.namelist() if name.endswith("/data.pkl")), None)
            return _read_torch(archive, pickled) if pickled else _Npz(archive)
        for magic, decompressor in _DECOMPRESSORS.items():
            if data.startswith(magic):
                data = decompressor().decompress(data, MAX_FILE_BYTES + 1)
                check_size(len(data))
                break
    reader = PickleReader(io.BytesIO(data), allowed_name)
    value = reader.load()
    return read_old_torch(reader) if isinstance(value, int) and value == TORCH_MAGIC else value


def _read_torch(archive: zipfile.ZipFile, pickled: str) -> Any:
    @cache
    def stored(key: str) -> bytes:
        return archive.read(pickled.removesuffix(".pkl") + "/" + key)

    def storage(reference: tuple[Any, ...]) -> np.ndarray:
        return np.frombuffer(stored(str.strip(reference[2])), storage_type(reference[1]))

    return PickleReader(io.BytesIO(archive.read(pickled)), allowed_name, storage).load()


class _Npz(Mapping[str, Any]):
    """Reads a member when it is asked for, so an object array that nobody needs is never looked into."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = {name.removesuffix(".npy"): name for name in archive.namelist() if name.endswith(".npy")}

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __contains__(self, key: object) -> bool:
        return key in self._names

    def __getitem__(self, key: str) -> Any:
        name = self._names[key]
        with _damage_reported():
            return _read_npy(self._archive.read(name))


def _read_npy(data: bytes) -> Any:
    stream, npy = io.BytesIO(data), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    with warnings.catch_warnings(action="ignore"):  # about headers that Python 2 wrote
        shape, fortran, dtype = read_header(stream)
    if dtype.hasobject:
        return PickleReader(stream, allowed_name).load()
    return array_from(memoryview(data)[stream.tell() :], dtype, shape, fortran)


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (*DAMAGED, ValueError, TypeError, OSError, lzma.LZMAError, struct.error) as error:
        raise PosewrightError("the archive is damaged or cut short") from error
