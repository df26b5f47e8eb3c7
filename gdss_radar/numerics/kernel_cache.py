"""Gives each kernel a folder for numba's cache, named `kernel-version-checksum`.

Left alone, numba overlooks a change to a callee in another file, runs damaged code, and fails where neither the
install nor the home folder can be written.
"""

import contextlib
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def digest(*parts: object) -> str:
    texts = (part if isinstance(part, bytes) else repr(part).encode() for part in parts)
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:16]


@cache
def sources_digest(module: str) -> str:
    """Of the module, and all that it imports from its own package, however indirectly: callees, constants and types."""
    text = Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")
    imported = re.findall(rf"^from ({module.partition('.')[0]}[\w.]*) import", text, re.MULTILINE)
    return digest(text, *map(sources_digest, imported))


@contextlib.contextmanager
def checked_folder(name: str, version: str) -> Iterator[Path]:
    """One whose files are just as they were saved, or else an empty one that no other process knows of."""
    root = _root()
    # Several Pythons may share the root.
    name = f"{name}-{sys.implementation.cache_tag}"
    folder = None
    for saved in root.glob(f"{name}-*"):
        if saved.name == f"{name}-{version}-{_checksum(saved)}":
            folder = saved
        else:
            shutil.rmtree(saved, ignore_errors=True)
    used = folder or Path(tempfile.mkdtemp(dir=root, prefix="compiling-"))
    try:
        yield used
        with contextlib.suppress(OSError):  # Another process has saved the same.
            used.rename(root / f"{name}-{version}-{_checksum(used)}")
    finally:
        if not folder:
            shutil.rmtree(used, ignore_errors=True)


def _checksum(folder: Path) -> str:
    return digest(*(path.read_bytes() for path in sorted(folder.rglob("*.nb?"))))


def _root() -> Path:
    """The first place that can be written. Installs that share one have a part of it each."""
    install = f"gdss-radar-{digest(os.fsencode(_PACKAGE))}"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places = [chosen] if chosen else [str(_PACKAGE / "__pycache__"), *filter(os.path.isabs, [home])]
    for place in places:
        with contextlib.suppress(OSError):
            Path(place, install).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=Path(place, install)).close()
            return Path(place, install)
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir(), f"{install}-{user}")
    folder.mkdir(0o700, exist_ok=True)
    # Loading a kernel runs it, so a folder that another user could have filled is not used.
    if user is not None and (folder.lstat().st_uid != user or folder.lstat().st_mode & 0o077):
        raise PermissionError(f"{folder} is open to other users")
    return folder
