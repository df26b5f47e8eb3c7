from types import SimpleNamespace

import pytest

from hardware.libiio import diagnose, library_major


@pytest.mark.parametrize(
    ("library", "binding", "cure"),
    [
        (None, "0.25", "apt install libiio0"),
        (0, "1.0.0", "pip install 'pylibiio<1'"),
        (1, "0.25", "libiio 1.x is installed"),
        (0, None, "pip install 'pylibiio<1'"),
    ],
)
def test_each_mismatch_has_its_cure(library, binding, cure):
    assert cure in diagnose(library, binding)


@pytest.mark.parametrize("major", [0, 1])
def test_the_compatibility_library_is_known_by_its_version(monkeypatch, major):
    def version(first, *others):
        first._obj.value = major

    library = SimpleNamespace(iio_create_context_from_uri=0, iio_channel_read_raw=0, iio_library_get_version=version)
    monkeypatch.setattr("ctypes.util.find_library", lambda name: "libiio.so.0")
    monkeypatch.setattr("ctypes.CDLL", lambda name: library)
    assert ("compatibility library" in (diagnose(library_major(), "0.25") or "")) == bool(major)


def test_a_matched_pair_has_no_problem():
    assert diagnose(0, "0.25") is None


@pytest.mark.parametrize(("platform", "cure"), [("win32", "setup program"), ("darwin", "macOS package")])
def test_the_cure_fits_the_system(monkeypatch, platform, cure):
    monkeypatch.setattr("sys.platform", platform)
    text = diagnose(None, None)
    assert cure in text and "apt" not in text
    assert ('"pylibiio<1"' in text) == (platform == "win32")
