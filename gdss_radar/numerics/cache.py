"""Keeps compiled kernels on disk.

numba's own cache overlooks a change to a callee in another file, fails where neither the install nor the home
folder can be written, and shares an index that two processes can mix up. Here each compiled signature is one file,
written atomically, whose name holds a hash of everything that went into it.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(rb"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """What a numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        source = function.__code__.co_filename
        # Read now, as the files may be replaced while this process still runs the old code.
        self._sources = _sources_digest(source, function.__module__)
        self._on_disk = bool(_text(source)) and function.__closure__ is None

    def load_overload(self, signature: Any, context: Any) -> Any:
        # All that loaded code needs. The rest of numba takes half a second to import, and compiling does that itself.
        rtsys.initialize(context)
        for folder in _folders() if self._on_disk else ():
            try:
                payload = pickle.loads((folder / self._file_name(signature, context.codegen())).read_bytes())
            except Exception:  # Missing, or damaged in any way: it is compiled again.
                continue
            return compiler.CompileResult._rebuild(context, *payload)
        _say_once(logging.INFO, "compiling the signal processing for this computer; later starts skip this")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not self._on_disk or result.library.has_dynamic_globals:
            return
        data = serialize.dumps(result._reduce())
        for folder in _folders(saving=True):
            with contextlib.suppress(OSError):
                _write_atomically(folder / self._file_name(signature, result.codegen), data)
                for other in folder.glob(f"{self._name}-*.kernel"):
                    if f"-{self._sources}-" not in other.name:
                        other.unlink(missing_ok=True)
                return
        _say_once(logging.WARNING, "compiled code could not be saved; set NUMBA_CACHE_DIR to a writable folder")

    def _file_name(self, signature: Any, codegen: Any) -> str:
        arguments = tuple(getattr(signature, "args", signature))
        target = arguments, codegen.magic_tuple(), numba.__version__, sys.version, numba.config.BOUNDSCHECK
        return f"{self._name}-{self._sources}-{_digest(repr(target).encode())}.kernel"


def _folders(saving: bool = False) -> Iterator[Path]:
    """Where kernels may be, best first. Installs that share a folder have a part of it each."""
    install = f"gdss-radar-{_digest(os.fsencode(_PACKAGE))}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, install)
    else:
        yield _PACKAGE / "__pycache__"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    if not chosen and os.path.isabs(home):
        yield Path(home, install)
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else None
        folder = Path(tempfile.gettempdir(), f"{install}-{user}")
        if saving:
            folder.mkdir(0o700, exist_ok=True)
        # Loading a kernel runs it, so a folder that another user could have filled is not used.
        status = folder.lstat()
        if user is None or (status.st_uid == user and not status.st_mode & 0o077):
            yield folder


def _write_atomically(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.urandom(6).hex()}")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@cache
def _sources_digest(source: str, module: str) -> str:
    """Of the file, and all in its own package that it imports, however indirectly: its callees, constants and types."""
    package, *below = module.split(".")
    parents = Path(source).resolve().parents
    root = str(parents[min(len(below), len(parents) - 1)])
    found: set[str] = set()
    waiting = [source]
    while waiting:
        imported = _imports(waiting.pop(), root, package) - found
        found |= imported
        waiting += imported
    return _digest(*map(_file_digest, [source, *sorted(found)]))


@cache
def _imports(path: str, root: str, package: str) -> frozenset[str]:
    names = []
    for origin, listed, plain in _IMPORT.findall(_text(path)):
        base = (origin or plain).decode()
        if base.split(".")[0] == package:
            names += [base, *(f"{base}.{word}" for word in re.findall(r"\w+", listed.decode()))]
    return frozenset(filter(_text, (os.path.join(root, *name.split(".")) + ".py" for name in names)))


@cache
def _text(path: str) -> bytes:
    return Path(path).read_bytes() if os.path.isfile(path) else b""


@cache
def _file_digest(path: str) -> bytes:
    return _digest(_text(path)).encode()


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


@cache
def _say_once(level: int, text: str) -> None:
    log.log(level, text)
