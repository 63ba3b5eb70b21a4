"""Reads a text file however it was saved."""

import codecs
import re
from pathlib import Path

from hardware_configs.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has an accent here and there. Whole words of them are some other code page.
_OTHER_CODE_PAGE = re.compile(rb"[\x80-\xff]{4}")


def read_text(path: Path, *, limit_mb: float = 1000) -> str:
    """The file's text, with `\\n` line ends. UTF-8, UTF-16, UTF-32 or else Windows-1252."""
    try:
        with path.open("rb") as stream:
            too_large = path.stat().st_size > limit_mb * 1e6
            data = b"" if too_large else stream.read(int(limit_mb * 1e6))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the name and its permissions.") from None
    if too_large:
        raise InputError(f"{path}: larger than the limit of {limit_mb:g} MB. Is it the right file?")
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(
            f"{path}: not text in Unicode or a Western European code page. Save it as UTF-8."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Unmarked UTF-16 shows as a zero in every other byte.
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Line by line, since one may have been pasted in from another editor.
        return "".join(map(_decode_line, data.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        if _OTHER_CODE_PAGE.search(line):
            raise
        return line.decode("cp1252")
