"""Loads libiio and pyadi-iio, and explains why when they will not load."""

import ctypes
import ctypes.util
import importlib
import importlib.metadata
import shlex
import subprocess
import sys
from types import ModuleType

from hardware.errors import RunError

_RELEASE = "release v0.26 at github.com/analogdevicesinc/libiio"
_LIBRARY_SOURCES = {
    "win32": f"run the setup program of {_RELEASE}, and for USB Analog Devices' PlutoSDR drivers",
    "darwin": f"open the macOS package of {_RELEASE}",
    "linux": f"`sudo apt install libiio0` on Debian, Ubuntu and Raspberry Pi OS, or {_RELEASE}",
}


def load() -> tuple[ModuleType, ModuleType]:
    """The modules `iio` and `adi`. They are imported late because the simulator needs neither."""
    problem = diagnose(library_major(), binding_version())
    if problem:
        raise RunError(problem)
    try:
        return importlib.import_module("iio"), importlib.import_module("adi")
    except (ImportError, OSError, AttributeError) as error:
        raise RunError(f"libiio or pyadi-iio will not load ({error}); {_install_library()}") from None


def diagnose(library: int | None, binding: str | None) -> str | None:
    """What is wrong with this major version of libiio and this version of pylibiio, and the cure."""
    install_binding = f"run `{_install_binding()}`"
    problems = []
    if library is None:
        problems.append(f"libiio is not installed; {_install_library()}")
    elif library >= 1:
        problems.append(
            "libiio 1.x is installed but the driver needs 0.x, and 1.x's compatibility library cannot set the "
            f"Pluto's queues; remove both and {_install_library()}"
        )
    if binding is None:
        problems.append(f"the Python binding pylibiio is not installed; {install_binding}")
    elif not binding.startswith("0."):
        problems.append(f"pylibiio {binding} does not work with libiio 0.x; {install_binding}")
    return ". Also, ".join(problems) or None


def usb_devices() -> dict[str, str]:
    """Descriptions by URI. Not the binding's `scan_contexts`, which would search the network too."""
    iio, _ = load()
    scan = iio._create_scan_context(b"usb", 0)
    try:
        entries = ctypes.POINTER(iio._ContextInfoPtr)()
        count = iio._get_context_info_list(scan, ctypes.byref(entries))
        found = {
            iio._context_info_get_uri(entry).decode(): iio._context_info_get_description(entry).decode(errors="replace")
            for entry in entries[:count]
        }
        iio._context_info_list_free(entries)
        return found
    finally:
        iio._destroy_scan_context(scan)


def library_major() -> int | None:
    """The major version of the library that the binding would load."""
    name = ctypes.util.find_library("libiio.dll" if sys.platform == "win32" else "iio")
    if name is None:
        return None
    try:
        library = ctypes.CDLL(name)
    except OSError:
        return None
    if not (hasattr(library, "iio_create_context_from_uri") and hasattr(library, "iio_channel_read_raw")):
        return 1
    # 1.x's compatibility library may have the functions of 0.x, but never tells the unit how many blocks to queue.
    major, minor = ctypes.c_uint(), ctypes.c_uint()
    library.iio_library_get_version(ctypes.byref(major), ctypes.byref(minor), ctypes.create_string_buffer(8))
    return major.value


def binding_version() -> str | None:
    try:
        return importlib.metadata.version("pylibiio")
    except importlib.metadata.PackageNotFoundError:
        return None


def _install_library() -> str:
    return f"install libiio 0.2x: {_LIBRARY_SOURCES.get(sys.platform, _LIBRARY_SOURCES['linux'])}"


def _install_binding() -> str:
    if sys.platform == "win32":  # Its shell knows no single quotes.
        return f'{subprocess.list2cmdline([sys.executable])} -m pip install "pylibiio<1"'
    return shlex.join([sys.executable, "-m", "pip", "install", "pylibiio<1"])
