"""Finds the damage that the NetCDF library does not: it would crash, hang or read zeros."""

import math
import os
import struct
from typing import BinaryIO

_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))
_MAX_NAME, _MAX_RANK = 256, 32
_HEAP = b"GCOL\x01\x00\x00\x00"
_HEAP_OBJECT = struct.Struct("<H6xQ")  # its index and size; a heap's own header is as long
_HEAP_SEARCH_BYTES = 1 << 25  # from the start, where a file's description lies


def require_sound(name: str, file: BinaryIO) -> None:
    """Reads no more than the header, or the first 32 MB, however large the file is."""
    file.seek(0)
    if file.read(3) == b"CDF":
        _ClassicHeader(name, file).check()
    else:
        file.seek(0)
        _check_global_heaps(name, file.read(_HEAP_SEARCH_BYTES))


def _check_global_heaps(name: str, raw: bytes) -> None:
    """HDF5's global heaps have no checksum, and a wrong size in one makes it loop for ever."""
    at, step = 0, _HEAP_OBJECT.size
    while 0 <= (start := raw.find(_HEAP, at)) <= len(raw) - step:
        at, end = start + step, start + _HEAP_OBJECT.unpack_from(raw, start)[1]
        while at + step <= min(end, len(raw)):
            index, size = _HEAP_OBJECT.unpack_from(raw, at)
            length = step + size + -size % 8 if index else size  # object 0 is the free space
            if not step <= length <= end - at:
                raise ValueError(f"{name} is damaged in its header, near byte {at:,}")
            at += length


class _ClassicHeader:
    """Walks the header of a classic file, whose counts and length the library takes on trust."""

    def __init__(self, name: str, file: BinaryIO) -> None:
        self._name, self._file, self._size = name, file, file.seek(0, os.SEEK_END)
        file.seek(0)
        self._signature = file.read(4)
        self._count_bytes = 8 if self._signature == b"CDF\x05" else 4

    def check(self) -> None:
        records, lengths = self._integer(), []
        for _ in self._list():
            self._skip_name()
            lengths.append(self._integer())
        self._skip_attributes()
        ends, record_bytes = [], []
        for _ in self._list():
            self._skip_name()
            ids = [self._integer(len(lengths) - 1) for _ in range(self._integer(_MAX_RANK))]
            self._skip_attributes()
            size = self._type_bytes() * math.prod(lengths[i] or 1 for i in ids)
            self._integer()
            begin = self._integer(width=4 if self._signature == b"CDF\x01" else 8)
            by_record = bool(ids) and not lengths[ids[0]]
            ends.append((begin + size, by_record))
            record_bytes += [size] * by_record
        stride = sum(_padded(size) if len(record_bytes) > 1 else size for size in record_bytes)
        needed = max(
            (
                end + by_record * (records - 1) * stride
                for end, by_record in ends
                if records or not by_record
            ),
            default=0,
        )
        if needed > self._size:
            raise ValueError(
                f"{self._name} is cut off or damaged: it has {self._size:,} bytes, and its "
                f"variables need {needed:,}"
            )

    def _integer(self, most: float = math.inf, width: int = 0) -> int:
        raw = self._file.read(width or self._count_bytes)
        self._require(len(raw) == (width or self._count_bytes) and int.from_bytes(raw) <= most)
        return int.from_bytes(raw)

    def _list(self) -> range:
        self._integer(width=4)  # its tag
        return range(self._integer(min(self._size // 8, 100_000)))

    def _type_bytes(self) -> int:
        code = self._integer(11 if self._count_bytes == 8 else 6, width=4)
        self._require(code > 0)
        return _TYPE_BYTES[code]

    def _skip(self, count: int) -> None:
        self._require(self._file.seek(_padded(count), os.SEEK_CUR) <= self._size)

    def _skip_name(self) -> None:
        self._skip(self._integer(_MAX_NAME))

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip_name()
            self._skip(self._type_bytes() * self._integer(self._size))

    def _require(self, sound: bool) -> None:
        if not sound:
            at = min(self._file.tell(), self._size)
            raise ValueError(f"{self._name} is cut off or damaged in its header, near byte {at:,}")


def _padded(count: int) -> int:
    return count + -count % 4
