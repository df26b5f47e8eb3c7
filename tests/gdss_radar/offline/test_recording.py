import tracemalloc

import msgspec
import numpy as np
import pytest
import scipy.io
from click.testing import CliRunner
from support.processes import json_lines

from gdss_radar import InputError, detect, load_recording, load_settings, range_doppler, simulate, spectrogram, track
from gdss_radar.cli.main import commands

SHORT = {"detector.pulses": 256, "scene.link_rate_hz": 2e6}


def command(*arguments):
    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    return json_lines(result.stdout)


def contents(messages):
    return [msgspec.to_builtins(message) | {"radar": ""} for message in messages]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("recordings") / "field"
    command("simulate", path, "--frames", 8, *(f"--set={key}={value}" for key, value in SHORT.items()))
    return path


def test_tracks_equal_the_commands(path):
    printed, recording = contents(command("detect", path, "--topic", "tracks")), load_recording(path)
    assert len(printed) == 8 and printed[-1]["tracks"]
    assert contents(track(recording, load_settings("field", overrides=SHORT))) == printed
    assert contents(track(recording, recording.settings)) == printed


def test_the_command_writes_the_same_maps_and_spectrogram(path, tmp_path):
    maps, speeds, recording = tmp_path / "maps.npz", tmp_path / "speeds.mat", load_recording(path)
    arguments = "detect", path, "--maps", maps, "--spectrogram", speeds, "--gate", 80, 90
    assert len(command(*arguments)) == 8
    own = [each.values for each in range_doppler(recording, recording.settings)]
    np.testing.assert_array_equal(np.load(maps)["values"], own)
    picture = spectrogram(recording, recording.settings, (80, 90))
    np.testing.assert_array_equal(scipy.io.loadmat(str(speeds))["power_db"], picture.power_db)
    for wrong, words in (
        (arguments, "--overwrite"),
        (("detect", path, "--gate", 1, 2), "need --spectrogram"),
        (("detect", path, "--maps", maps, "--spectrogram", maps, "--overwrite"), "different files"),
    ):
        with pytest.raises(InputError, match=words):
            command(*wrong)


def test_other_settings_apply_but_the_files_rate_and_carrier_win(path, caplog):
    recording = load_recording(path)
    overrides = {"detector.range_offset_m": 5, "radio.sample_rate_hz": 1e7, "radio.carrier_hz": 1e9}
    own = detect(recording, recording.settings)[0].detections[0]
    other = detect(recording, load_settings("field", overrides=SHORT | overrides))[0].detections[0]
    assert (other.range_m, other.velocity_mps) == pytest.approx((own.range_m - 5, own.velocity_mps), abs=0.01)
    assert "recorded with detector.range_offset_m = 0.0" in caplog.text


def test_raw_samples_need_only_their_type(tmp_path):
    settings = load_settings("paper")
    samples = simulate(settings, 4).segments[0]
    np.column_stack([0 * samples, samples]).tofile(tmp_path / "raw")
    recording = load_recording(tmp_path / "raw", datatype="cf32_le", num_channels=2, channel=2)
    assert [frame.detections for frame in detect(recording, settings)] == [
        frame.detections for frame in detect(samples, settings)
    ]
    with pytest.raises(InputError, match="sample rate"):
        _ = recording.settings


def test_a_long_recording_is_never_held_whole(tmp_path):
    settings = load_settings("field", overrides={"detector.pulses": 256})
    np.tile(simulate(settings).segments[0][: 256 * 1024], 24).tofile(path := tmp_path / "long")
    recording = load_recording(path, datatype="cf32_le")
    for use in track, spectrogram, lambda *both: sum(1 for _ in range_doppler(*both)):
        use(np.fromfile(path, np.complex64, 258 * 1024), settings)  # Compiling takes memory too.
        tracemalloc.start()
        use(recording, settings)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert most < path.stat().st_size / 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"path": 3}, "a file's name"),
        ({"path": "absent.wav"}, "absent.wav"),
        ({"datatype": np.complex64}, "cf32_le"),
        ({"channel": 0}, "from 1"),
        ({"sample_rate_hz": "4M"}, "above zero"),
        ({"preset": "fields"}, "unknown preset"),
    ],
)
def test_wrong_arguments_are_named(path, options, words):
    with pytest.raises(InputError, match=words):
        load_recording(**{"path": path} | options)
