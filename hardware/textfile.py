"""Reads small text files however an editor or spreadsheet encoded them."""

import codecs
from pathlib import Path

from hardware.errors import InputError

MAX_TEXT_BYTES = 64 << 20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """The file's text with plain newlines."""
    try:
        with path.open("rb") as file:
            return decode_text(file.read(MAX_TEXT_BYTES + 1), str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def decode_text(content: bytes, name: str) -> str:
    """Decodes by byte-order mark, else as UTF-8, else as Windows-1252."""
    if len(content) > MAX_TEXT_BYTES:
        raise InputError(f"{name} is over {MAX_TEXT_BYTES >> 20} MiB: is it the right file?")
    try:
        text = content.decode(_encoding_of(content))
    except UnicodeDecodeError:
        # All our syntax is ASCII, so a wrong code page can only garble comments and names.
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _ENCODING_BY_MARK.items():
        if content.startswith(mark):
            return encoding
    if b"\0" in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return "utf-8"
