"""Decodes a text file, however it was saved."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator
from itertools import takewhile
from typing import BinaryIO, NamedTuple

import numpy as np

from .._base.output import StrPath
from .._base.progress import tracked
from .._base.spellings import with_symbols

MAX_HEADER_BYTES = 1_000_000
MAX_RECORD_LENGTH = 100_000  # characters on a line of a stream

_PIECE_BYTES = 1 << 18
_BYTE_ORDER_MARKS = {  # UTF-32 first: its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"\x89HDF": "a NetCDF or HDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document",
}
_WINDOWS_1252 = {chr(0xDC00 + b): bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
_LINE_END = re.compile(r"(?<!\r)\r++\n|[\r\u2028\u2029]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


class Text(NamedTuple):
    """A file's text, with plain line ends. `legacy` says that Windows-1252 had to be assumed."""

    name: str
    content: str
    legacy: bool


def file_name(path: StrPath) -> str:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path is {path!r:.60}; it must be the path of a file")
    return os.fspath(path)


def read_text(path: StrPath, max_bytes: int) -> Text:
    name = file_name(path)
    with open(path, "rb") as file:
        return read_whole(name, file, max_bytes)


class TextStream:
    """An open file that may be too long to hold, in the encodings of `read_whole`.

    `head` is the text of its first whole lines, in which to seek a header.
    """

    def __init__(self, name: str, file: BinaryIO) -> None:
        self.name, self._file = name, file
        self.size = file.seek(0, os.SEEK_END)
        file.seek(0)
        raw = file.read(MAX_HEADER_BYTES)
        _require_text(name, raw)
        self._encoding = _wide_encoding(raw)
        text = self._decoder().decode(raw, final=len(raw) == self.size)
        whole = text if len(raw) == self.size else _cut_after_last_line(text)[0]
        lines = takewhile(lambda line: len(line) <= MAX_RECORD_LENGTH, _tidy(whole).split("\n"))
        self.head = Text(name, "\n".join(lines), legacy=False)
        if len(raw) == self.size and not _tidy(whole).strip():
            raise ValueError(f"{name} is empty")

    def count_lines(self) -> int:
        """Counted without decoding, so in UTF-16 or UTF-32 it may be too high."""
        self._file.seek(0)
        feeds = returns = 0
        while raw := self._file.read(_PIECE_BYTES):
            codes = np.frombuffer(raw, np.uint8)
            feeds += int(np.count_nonzero(codes == 10))
            returns += 0 if feeds else int(np.count_nonzero(codes == 13))
        return feeds or returns

    def pieces(self) -> Iterator[list[str]]:
        """Every line, a few at a time."""
        self._file.seek(0)
        decoder, rest = self._decoder(), ""
        for start in tracked(range(0, self.size, _PIECE_BYTES)):
            last = start + _PIECE_BYTES >= self.size
            text = rest + decoder.decode(self._file.read(_PIECE_BYTES), final=last)
            text, rest = (text, "") if last else _cut_after_last_line(text)
            lines = _tidy(text).removesuffix("\n").split("\n") if text else []
            if max(map(len, [rest, *lines])) > MAX_RECORD_LENGTH:
                raise ValueError(
                    f"{self.name} has a line longer than the limit of {MAX_RECORD_LENGTH:,} "
                    "characters"
                )
            yield lines

    def _decoder(self) -> codecs.IncrementalDecoder:
        errors = "replace" if self._encoding else "surrogateescape"
        return codecs.getincrementaldecoder(self._encoding or "utf-8")(errors)


def read_whole(name: str, file: BinaryIO, max_bytes: int) -> Text:
    """Read UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252, which includes Latin-1."""
    raw = file.read(max_bytes + 1)
    if len(raw) > max_bytes:
        raise ValueError(f"{name} is larger than the limit of {max_bytes / 1e6:g} MB")
    _require_text(name, raw)
    encoding = _wide_encoding(raw)
    try:
        decoded = raw.decode(encoding) if encoding else raw.decode("utf-8", "surrogateescape")
    except UnicodeDecodeError as error:
        raise ValueError(
            f"{name} starts as {str(encoding).upper()} but is cut off or damaged at byte "
            f"{error.start}; save it again as UTF-8"
        ) from None
    content = _tidy(decoded)
    if control := _CONTROL.search(content):
        line = content.count("\n", 0, control.start()) + 1
        raise ValueError(
            f"{name}, line {line}: found the control character {control[0]!r}, so the file is "
            "binary or damaged; save it as UTF-8 text"
        )
    if not content.strip():
        raise ValueError(f"{name} is empty")
    return Text(name, content, legacy=bool(_NOT_UTF_8.search(decoded)))


def _require_text(name: str, raw: bytes) -> None:
    for start, kind in _NOT_TEXT.items():
        if raw.startswith(start):
            raise ValueError(f"{name} is {kind}; save its contents as plain text")


def _tidy(text: str) -> str:
    """With plain line ends, and with Windows-1252 for the bytes that were not UTF-8."""
    text = text.rstrip("\x00\x1a")  # padding, and DOS's end of file
    if not text.isascii():
        # Byte by byte, since a UTF-8 file may have had one line added in an older editor.
        text = _NOT_UTF_8.sub(lambda byte: _WINDOWS_1252[byte[0]], _INVISIBLE.sub("", text))
    elif "\r" not in (simple := text.replace("\r\n", "\n")):
        return simple
    return _LINE_END.sub("\n", text)


def _cut_after_last_line(text: str) -> tuple[str, str]:
    """The whole lines and the rest. A return at the very end may be half of a line end."""
    end = max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1
    return text[:end], text[end:]


def fold(name: str) -> str:
    """A name without its case, spaces and punctuation: "Radius [µm]" becomes "radiusum"."""
    plain = unicodedata.normalize("NFKC", with_symbols(name, ())).casefold().replace("%", "percent")
    # A ? or U+FFFD stays: it marks a lost letter, and "?m" must not pass for metres.
    return re.sub(r"[^\w?\ufffd]|_", "", plain)


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    start = raw[:4096].rstrip(b"\x00")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
