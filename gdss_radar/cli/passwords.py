"""Passwords come from a file or the environment: a command line is there for every user to read."""

import os
from pathlib import Path

from hardware.errors import InputError
from hardware.textfile import read_text


def read_password(path: Path | None, variable: str) -> str | None:
    """The first line of the file, or else the environment's `variable`, or else None."""
    password = read_text(path).partition("\n")[0] if path else os.environ.get(variable)
    if password == "":
        raise InputError(f"the first line of {path} is empty" if path else f"{variable} is set, but empty")
    return password
