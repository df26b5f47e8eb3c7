"""Files as SDR programs and MATLAB leave them."""

import io
import os
import struct
import threading

import numpy as np
import pytest
import scipy.io
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support.files import sdriq_bytes, wav_bytes, with_length, write_bytes

from gdss_radar.settings.loading import preset_tree
from gdss_radar.settings.recorded import settings_for
from hardware.errors import InputError
from hardware.recording.matlab_variables import unpack
from hardware.recording.reader import Recording

PAIRS = np.random.default_rng(0).integers(-100, 100, (500, 2))
SAMPLES = PAIRS @ [1, 1j]
START_UNIX_S = 1_738_324_800.25  # 2025-01-31 12:00:00.25 UTC
TRAILER = b"LIST\x05\0\0\0INFOx\0id3 \x02\0\0\0ab"


def whole(path):
    (capture,) = Recording(path).captures(4e6, 1 << 20)
    return capture


def binary_auxi(carrier_hz):
    return struct.pack("<8H16x2I", 2025, 1, 5, 31, 12, 0, 0, 250, carrier_hz % 2**32, 4_000_000).ljust(164, b"\0")


@pytest.mark.parametrize("bits", [16, 24])
@pytest.mark.parametrize("length", [0, 600, 0x7FFFF000, 0xFFFFFFFF])
def test_an_unfinished_wav_is_read_whole_with_a_warning(tmp_path, caplog, bits, length):
    path = write_bytes(tmp_path / "a.wav", with_length(wav_bytes(PAIRS, bits), length) + b"\1")
    assert np.array_equal(whole(path).samples, PAIRS << bits - 12) and "not finished" in caplog.text


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
@pytest.mark.parametrize(("form", "places"), [("RF64", (20, 28, 36)), ("W64", (16, 96))])
def test_so_are_its_large_relatives(tmp_path, caplog, form, places, filler):
    soundfile.write(path := tmp_path / "a.wav", PAIRS.astype("i2"), 4_000_000, "PCM_16", format=form)
    assert np.array_equal(whole(path).samples, PAIRS) and not caplog.text
    content = bytearray(path.read_bytes())
    for at in places:
        content[at : at + 8] = 8 * filler
    assert np.array_equal(whole(write_bytes(path, content)).samples, PAIRS) and "not finished" in caplog.text


@pytest.mark.parametrize("trailer", [b"", TRAILER])
def test_a_length_that_wrapped_is_unwrapped(tmp_path, caplog, trailer):
    content = wav_bytes(PAIRS, 24)
    samples = 2**32 // 6 + 1000
    with open(path := tmp_path / "sparse.wav", "wb") as file:
        file.write(with_length(content, 6 * samples % 2**32))
        file.seek(44 + 6 * (samples - len(PAIRS)))
        file.write(content[44:] + trailer)
    assert Recording(path).samples == samples and "4 GB" in caplog.text
    path.unlink()


@pytest.mark.parametrize("trailer", [TRAILER, b"ID3\x03\0\0\0\0\0\x02ab"])
def test_what_follows_a_finished_wavs_samples_is_no_sample(tmp_path, caplog, trailer):
    assert len(whole(write_bytes(tmp_path / "a.wav", wav_bytes(PAIRS) + trailer)).samples) == len(PAIRS)
    assert not caplog.text


@given(st.integers(0, 200) | st.integers(2000, 2**32 - 1), st.integers(0, 400))
def test_no_samples_pass_for_a_chunk(tmp_path_factory, length, stated):
    content = bytearray(with_length(wav_bytes(PAIRS), 4 * stated))
    content[44 + 4 * stated : 52 + 4 * stated] = b"abcd" + struct.pack("<I", length)
    assert Recording(write_bytes(tmp_path_factory.mktemp("wav") / "a.wav", content)).samples == len(PAIRS)


def test_a_pipe_that_outlasts_its_stated_length_is_warned_of(tmp_path, caplog):
    os.mkfifo(path := tmp_path / "pipe")
    content = with_length(wav_bytes(np.resize(PAIRS, (100 + (1 << 14), 2))), 400)
    (writer := threading.Thread(target=path.write_bytes, args=[content])).start()
    assert len(whole(path).samples) == 100 and "name the file" in caplog.text
    writer.join()


XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="915000000" UTCSeconds="1738324800"/>'


@pytest.mark.parametrize(
    ("name", "content", "carrier_hz"),
    [
        ("a.wav", wav_bytes(PAIRS, extra=binary_auxi(915_000_000)), 915e6),
        ("after.wav", wav_bytes(PAIRS) + b"auxi\xa4\0\0\0" + binary_auxi(915_000_000), 915e6),
        ("wrapped.wav", wav_bytes(PAIRS, extra=binary_auxi(5_800_000_000)), 5.8e9),
        ("console.wav", wav_bytes(PAIRS, extra=XML.encode("utf-16-le")), 915e6),
        ("HDSDR_20250131_120000Z_915000kHz_RF.wav", wav_bytes(PAIRS, extra=binary_auxi(0)), 915e6),
        ("a.sdriq", sdriq_bytes(PAIRS, 24, 5_800_000_000), 5.8e9),
        ("seconds.bin", sdriq_bytes(PAIRS, 16, 915_000_000, int(START_UNIX_S)), 915e6),
        ("gqrx_20250131_120000_915000000_4000000_fc.raw", PAIRS.astype("<f4").tobytes(), 915e6),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_carrier_rate_and_time_come_from_the_file_unless_the_user_says(tmp_path, caplog, name, content, carrier_hz):
    capture = whole(path := write_bytes(tmp_path / name, content))
    assert capture.timestamp == pytest.approx(START_UNIX_S, abs=0.25, rel=0)
    assert np.allclose(capture.samples / capture.samples.max(), PAIRS / PAIRS.max())
    radio = settings_for(Recording(path), preset_tree("field"), [], None).radio
    assert (radio.carrier_hz, radio.sample_rate_hz) == (carrier_hz, 4e6)
    recording = Recording(path)
    radio = settings_for(recording, preset_tree("field"), [{"radio": {"carrier_hz": 24.1e9}}], 2e6).radio
    assert (radio.carrier_hz, radio.sample_rate_hz) == (24.1e9, 2e6) and caplog.text.count("overrides") == 2
    assert [capture.carrier_hz for capture in recording.captures(2e6, 500)] == [None]


def mat_bytes(variables, **options):
    scipy.io.savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"iq": SAMPLES, "fs": 4e6, "fc": 915e6, "t": np.arange(500.0)}, {"do_compression": True}),
        ({"iq": SAMPLES[:, None], "Fs": 4e6, "center_freq": 915e6}, {"format": "4"}),
        ({"x": PAIRS.astype("i2"), "sample_rate_hz": 4_000_000, "rx_lo": 915e6, "note": "hello"}, {}),
        ({"I": PAIRS[:, 0], "Q": PAIRS[:, 1], "fs": 4, "samp_rate": 4e6, "fc": 915e6}, {}),
        ({"rx": {"data": SAMPLES.astype("c8"), "BasebandSampleRate": 4e6, "CenterFrequency": 915e6}}, {}),
    ],
)
def test_matlab_variables(variables, options):
    found, samples = unpack(io.BytesIO(mat_bytes(variables, **options)), "a.mat", "")
    assert np.array_equal(samples, SAMPLES[:, None]) and (found["sample_rate_hz"], found["carrier_hz"]) == (4e6, 915e6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (mat_bytes({"tx": SAMPLES, "rx": SAMPLES}), r"tx \(500 complex\), rx .* a\.mat:tx"),
        (mat_bytes({"audio": PAIRS[:, 0]}), r"audio \(500 real\); the radar needs"),
        (mat_bytes({"frames": SAMPLES.reshape(20, 25)}), "order .* is unknown"),
        (mat_bytes({"iq": SAMPLES})[:-9], "cut-off"),
    ],
    ids=["two", "real", "matrix", "cut off"],
)
def test_a_matlab_file_is_not_guessed_at(content, cause):
    with pytest.raises(InputError, match=cause):
        unpack(io.BytesIO(content), "a.mat", "")


def test_damage_that_crashes_scipy_is_an_error_like_any_other(tmp_path):
    content = bytearray(mat_bytes({"iq": SAMPLES}))
    content[176] = 0  # The type of the real part.
    with pytest.raises(InputError, match="damaged"):
        Recording(write_bytes(tmp_path / "a.mat", content))
