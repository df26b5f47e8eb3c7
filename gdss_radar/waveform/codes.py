"""The built-in spreading codes, and code files."""

import logging
import re
from pathlib import Path

import numpy as np

from hardware.arrays import IndexArray
from hardware.errors import InputError
from hardware.textfile import read_text

log = logging.getLogger(__name__)

MAX_CODE_SIDE = 64

BUILT_IN = {
    "paper": "-+-+-+-- ---++-++ -++---++ --+++--+ -+++---- -++---++ --+++--+ ++++-++-",
    "low-sidelobe": "+--+-++- -++-+--- ---+--++ --+-+-++ -------+ +--+---- -+++-++- -++--+-+",
    "paper-bad": "--+---++ +++++-++ -----+-- +---+++- --++++-- ++-++-++ +-+-+-++ -++---++",
    "continuous": (
        "--++-++++---++-+ ++--++++++-+-+-- -----+++-+-++-++ +++---+++-+-++-+ "
        "----+++-+++++++- --+++-----++-+++ +-+----+----++-- ++---+---+-++-++ "
        "---++-----+-++-- +--+++++++-+-+++ ---++++++-+-++-- -++-++-+---++--- "
        "----+++-+----+-- +++--+++-++-+--- ---+--+-+-----++ +++-+--+------++"
    ),
}

_CONTINUOUS_MARK = "# continuous"
_CHIP = re.compile(r"[+-]?1(?:\.0*)?(?:e[+-]?0+)?", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?<=1),0+(?![\d.])")
# A spreadsheet's #N/A would pass for a comment and take its row along; an empty column would close up.
_LOST_CELL = re.compile(r"""^\W*#[A-Z][A-Z/0]*[!?]?"?[,;\t]"?[-+]?1|^[^#]*\d"? *([,;])[ "]*\1[ ",;]*[-+]?1""")
_EMPTY_LAST_CELL = re.compile(r'\d"?[,;][",; ]*$')
_SEPARATORS = re.compile(r"""[\s,;|\[\]"']+""")


def load_code(name: str | Path) -> IndexArray:
    """A built-in code by name, or the code in a file: ±1 of shape (N_t, N_f).

    >>> load_code("paper")[0].tolist()
    [-1, 1, -1, 1, -1, 1, -1, -1]
    """
    if name in BUILT_IN:
        return np.array([[1 if chip == "+" else -1 for chip in row] for row in BUILT_IN[str(name)].split()])
    if not Path(name).exists():
        raise InputError(f"{str(name)!r} is neither a file nor a built-in code ({', '.join(BUILT_IN)})")
    return parse_code(read_text(Path(name)), str(name))


def meant_continuous(name: str | Path) -> bool:
    """Whether a code that `load_code` accepts was made to fill its PRI. What is sent depends on the slots alone."""
    if name in BUILT_IN:
        return name == "continuous"
    lines = read_text(Path(name)).split("\n") if Path(name).is_file() else []
    return any(line.lstrip('"').startswith(_CONTINUOUS_MARK) for line in lines)


def parse_code(text: str, source: str) -> IndexArray:
    """Reads a row of ±1 per line, or nested lists, with any of the usual separators. Titles may stand above them."""
    rows: list[list[int]] = []
    titles: dict[int, list[str]] = {}
    empty_last_cell = False
    for number, line in enumerate(text.replace("\u2212", "-").split("\n"), 1):
        if line.strip('" ').lower().startswith("sep="):  # Excel's hint at the separator
            continue
        if _LOST_CELL.search(line):
            raise InputError(f"{source}, line {number}: a cell is empty or holds a spreadsheet error")
        content = line.partition("#")[0]
        if not rows and _is_title(words := _words(content)):
            titles[number] = words
            continue
        empty_last_cell |= bool("#" not in line and _EMPTY_LAST_CELL.search(line))
        if re.search(r"\d[\"']?[;\t]\s*[\"']?[-+\d]", content):  # Where these separate, a comma may be a decimal point.
            content = _DECIMAL_COMMA.sub("", content)
        for part in re.split(r"\]\s*,?\s*\[", content):
            if row := _row(_words(part), f"{source}, line {number}"):
                rows.append(row)
    for number, words in titles.items():
        # What stands alone, or could be a damaged row, must not vanish.
        if not rows or (len(words) == len(rows[0]) and _chips(words) > (len(words) > 2)):
            _row(words, f"{source}, line {number}")
    code = check_code(rows, source)
    if empty_last_cell:
        log.warning("%s has an empty last column; reading it as %d×%d", source, *code.shape)
    return code


def _words(text: str) -> list[str]:
    return list(filter(None, _SEPARATORS.split(text)))


def _chips(words: list[str]) -> int:
    return sum(bool(_CHIP.fullmatch(word)) for word in words)


def _is_title(words: list[str]) -> bool:
    """Words, or the numbers of the columns."""
    if len(words) > 2 and any(words == [str(first + column) for column in range(len(words))] for first in (0, 1)):
        return True
    return any(re.search(r"[^\W\d_]{2}|^[^\W\d_]", word) for word in words) and 2 * _chips(words) <= len(words)


def _row(words: list[str], place: str) -> list[int]:
    for word in words:
        if not _CHIP.fullmatch(word):
            raise InputError(f"{place}: {word[:20]!r} is not 1 or -1")
    return [-1 if word.startswith("-") else 1 for word in words]


def check_code(rows: list[list[int]], source: str) -> IndexArray:
    if not rows or not rows[0]:
        raise InputError(f"{source} holds no code")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"{source}: row {number} has {len(row)} entries but row 1 has {len(rows[0])}")
        if not set(row) <= {-1, 1}:
            raise InputError(f"{source}: row {number} has an entry that is not 1 or -1")
    if max(len(rows), len(rows[0])) > MAX_CODE_SIDE:
        raise InputError(f"{source}: a code has at most {MAX_CODE_SIDE} rows and {MAX_CODE_SIDE} columns")
    return np.array(rows)


def format_code(code: IndexArray, *, continuous: bool = False) -> str:
    """The text of a code file: CSV, a time slot per line."""
    heading = f"{_CONTINUOUS_MARK}: use with waveform.slots = {len(code)}\n" if continuous else ""
    return heading + "".join(",".join(map(str, row)) + "\n" for row in code.tolist())
