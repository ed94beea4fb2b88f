"""Finds damage on which the NetCDF library would crash, hang or read zeros."""

import math
import os
import struct
from collections.abc import Iterator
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
        _check_classic_header(name, file)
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


def _check_classic_header(name: str, file: BinaryIO) -> None:
    """The library trusts a classic file's counts and its length, so they are tested here."""
    file_size = file.seek(0, os.SEEK_END)
    file.seek(3)
    version = file.read(1)
    count_bytes = 8 if version == b"\x05" else 4

    def integer(least: int = 0, most: float = math.inf, width: int = count_bytes) -> int:
        raw = file.read(width)
        if len(raw) < width or not least <= int.from_bytes(raw) <= most:
            at = min(file.tell(), file_size)
            raise ValueError(f"{name} is cut off or damaged in its header, near byte {at:,}")
        return int.from_bytes(raw)

    def named_items() -> Iterator[None]:
        """Steps through a list of dimensions, attributes or variables, past each one's name."""
        integer(width=4)  # the list's tag
        for _ in range(integer(most=min(file_size // 8, 100_000))):
            file.seek(_padded(integer(most=_MAX_NAME)), os.SEEK_CUR)
            yield

    def type_bytes() -> int:
        return _TYPE_BYTES[integer(1, 11 if count_bytes == 8 else 6, width=4)]

    def skip_attributes() -> None:
        for _ in named_items():
            file.seek(_padded(type_bytes() * integer(most=file_size)), os.SEEK_CUR)

    records, lengths = integer(), [integer() for _ in named_items()]
    skip_attributes()
    ends, in_first_record = [0], []
    for _ in named_items():
        shape = [lengths[integer(most=len(lengths) - 1)] for _ in range(integer(most=_MAX_RANK))]
        skip_attributes()
        size = type_bytes() * math.prod(length or 1 for length in shape)
        integer()  # the size as the file states it
        end = integer(width=4 if version == b"\x01" else 8) + size
        if shape[:1] == [0]:  # the record dimension has a length of 0
            in_first_record.append((end, size))
        else:
            ends.append(end)
    stride = sum(_padded(size) if len(in_first_record) > 1 else size for _, size in in_first_record)
    ends += [end + (records - 1) * stride for end, _ in in_first_record if records]
    if max(ends) > file_size:
        sizes = f"it has {file_size:,} bytes, and its variables need {max(ends):,}"
        raise ValueError(f"{name} is cut off or damaged: {sizes}")


def _padded(count: int) -> int:
    return count + -count % 4
