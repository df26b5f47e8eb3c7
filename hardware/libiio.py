"""Loads libiio and pyadi-iio, and explains why when they will not load."""

import ctypes
import ctypes.util
import importlib
import importlib.metadata
import shlex
import sys
from types import ModuleType

from hardware.errors import RunError

_INSTALL_LIBRARY = (
    "install libiio 0.2x: `sudo apt install libiio0` on Debian, Ubuntu and Raspberry Pi OS, "
    "or release v0.26 from github.com/analogdevicesinc/libiio"
)


def load() -> tuple[ModuleType, ModuleType]:
    """The modules `iio` and `adi`. They are imported late because the simulator needs neither."""
    problem = diagnose(library_major(), binding_version())
    if problem:
        raise RunError(problem)
    try:
        return importlib.import_module("iio"), importlib.import_module("adi")
    except (ImportError, OSError, AttributeError) as error:
        raise RunError(f"libiio or pyadi-iio will not load ({error}); {_INSTALL_LIBRARY}") from None


def diagnose(library: int | None, binding: str | None) -> str | None:
    """What is wrong with this major version of libiio and this version of pylibiio, and the cure."""
    install_binding = f"run `{shlex.quote(sys.executable)} -m pip install 'pylibiio<1'`"
    problems = []
    if library is None:
        problems.append(f"libiio is not installed; {_INSTALL_LIBRARY}")
    elif library >= 1:
        problems.append(f"libiio 1.x is installed but the driver needs 0.x; remove it and {_INSTALL_LIBRARY}")
    if binding is None:
        problems.append(f"the Python binding pylibiio is not installed; {install_binding}")
    elif not binding.startswith("0."):
        problems.append(f"pylibiio {binding} does not work with libiio 0.x; {install_binding}")
    return ". Also, ".join(problems) or None


def library_major() -> int | None:
    """The major version of the library that the binding would load."""
    name = ctypes.util.find_library("libiio.dll" if sys.platform == "win32" else "iio")
    if name is None:
        return None
    try:
        library = ctypes.CDLL(name)
    except OSError:
        return None
    return 0 if hasattr(library, "iio_create_context_from_uri") else 1


def binding_version() -> str | None:
    try:
        return importlib.metadata.version("pylibiio")
    except importlib.metadata.PackageNotFoundError:
        return None
