"""Files as users bring them give the right result, or the true cause."""

import io
import re
import resource
import struct
import subprocess
import tarfile
import tracemalloc

import numpy as np
import pytest
import reference
import scipy.io
import scipy.signal
import trials
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import Echo
from support.files import sdriq_bytes, wav_bytes, with_length, write_bytes, write_npy, write_sigmf
from support.processes import ANY_ENDPOINT, COMMAND, json_lines

from gdss_radar import InputError, load_settings, simulate
from gdss_radar.cli.main import commands
from gdss_radar.station.diagnosis import diagnose
from hardware.recording.reader import Recording

PAPER = ["--preset", "paper"]
TIMED = [*PAPER, "--set", "detector.sync=none"]
RAW = ["--sample-rate", "4e6", "--datatype"]
ECHOES = [Echo(701.56, -0.0018, 45), Echo(567.85, 0.001, 45), Echo(521.57, -0.0005, 45)]


def as_counts(samples):
    return np.rint(np.column_stack([samples.real, samples.imag])).astype("<i2")


def pulses(echoes=ECHOES, seed=0):
    """A PRI for each echo, in counts that fit 8 bits."""
    return as_counts(
        2 * trials.noisy_frames(np.random.default_rng(seed), trials.PAPER_CODE, [[e] for e in echoes]).ravel()
    )


PULSES = pulses()
LEAKY = as_counts(simulate(load_settings("paper", overrides={"scene.noise_figure_db": 4}), 64).segments[0])


def detect(*arguments):
    """In this process, which is quicker. Bad input raises."""
    return CliRunner().invoke(commands, ["detect", *map(str, arguments)], catch_exceptions=False).stdout


def places(text):
    return np.array([(d["delay_samples"], d["doppler_hz"]) for line in json_lines(text) for d in line["detections"]])


def assert_true_places(text, echoes=ECHOES):
    found, truth = places(text), np.array([(echo.delay, echo.doppler * 4e6) for echo in echoes])
    assert found.shape == truth.shape and np.all(np.abs(found - truth) < (0.03, 400))


def every_form(folder, pairs):
    """The arguments that name each."""
    complex_ = pairs @ np.array([1, 1j])
    for bits, floats in (8, False), (16, False), (24, False), (32, False), (32, True), (64, True):
        yield [write_bytes(folder / "a.wav", wav_bytes(pairs, bits, floats=floats))]
    yield [write_bytes(folder / "named.iq", wav_bytes(pairs, extra=b"odd" * 1667))]
    yield [write_bytes(folder / "a.wav", wav_bytes(pairs, rf64=True)), "--datatype", "cf32_le"]
    yield [write_bytes(folder / "a.wav", with_length(wav_bytes(pairs), 0))]
    for bits in 16, 24:
        yield [write_bytes(folder / "a.sdriq", sdriq_bytes(pairs, bits))]
    yield [write_bytes(folder / "gqrx_20250131_120000_2450000000_4000000_fc.raw", pairs.astype("<f4").tobytes())]
    for array in complex_, complex_.astype(">c8"), pairs, pairs.astype(">f4"), pairs.T, np.asfortranarray(pairs):
        yield [write_npy(folder / "a.npy", array)]
    yield [write_bytes(folder / "a.iq", pairs.astype(">i4").tobytes()), *RAW, "ci32_be"]
    yield [write_bytes(folder / "a.iq", (pairs & 0xFFF).tobytes()), *RAW, "ci12_le"]
    yield [write_sigmf(folder / "s", pairs.tobytes())]
    yield [write_sigmf(folder / "s", pairs.tobytes(), "ri16_le", num_channels=2)]
    three = np.hstack([pairs[::-1], pairs, 0 * pairs])
    yield [write_sigmf(folder / "s", three.tobytes(), num_channels=3), "--channel", 2]
    write_sigmf(folder / "t", pairs.tobytes(), dataset="other.bin")
    with tarfile.open(folder / "packed.sigmf", "w") as tar:
        for name in "t.sigmf-meta", "other.bin":
            tar.add(folder / name, f"t/{name}")
    yield [folder / "packed.sigmf"]


@settings(max_examples=4)
@given(
    st.lists(st.builds(Echo, st.floats(20, 800), st.floats(-0.004, 0.004), st.floats(42, 46)), min_size=1, max_size=4)
)
def test_every_form_gives_the_same_detections(tmp_path_factory, echoes):
    texts = [detect(*form, *TIMED) for form in every_form(tmp_path_factory.mktemp("forms"), pulses(echoes))]
    assert_true_places(texts[0], echoes)
    for text in texts:
        assert np.all(np.abs(places(text) - places(texts[0])) < (1e-3, 5))


def test_ten_times_the_file_takes_no_more_memory(tmp_path):
    def peak_bytes(form):
        options = dict(zip(form[1::2], form[2::2], strict=True))
        tracemalloc.start()
        recording = Recording(form[0], options.get("--datatype"))
        recording.only_channel = options.get("--channel")
        samples = sum(len(capture.samples) for capture in recording.captures(4e6, 1 << 15))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return samples, peak

    short, long = (np.array([*map(peak_bytes, every_form(tmp_path, np.tile(PULSES, (n, 1))))]) for n in (30, 300))
    assert np.all(long[:, 0] == 300 * len(PULSES)) and np.all(long[:, 1] < 1.2 * short[:, 1] + 100_000)


def saved(save, *arguments):
    save(buffer := io.BytesIO(), *arguments)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n" + PULSES.tobytes(), "v7.3.*'-v7'"),
        (sdriq_bytes(PULSES).replace(b"\x00\x09\x3d", b"\x01\x09\x3d", 1), "SDRangel.*checksum"),
        (b"\0" + wav_bytes(PULSES)[1:], "WAV whose header is damaged"),
        (b'<?xml version="1.0"?>' + PULSES.tobytes(), "header of text"),
        (b"\x89HDF\r\n\x1a\n" + PULSES.tobytes(), "HDF5"),
        (saved(np.savetxt, PULSES, "%d", ","), "CSV"),
        (saved(np.savez, PULSES), "npz|no SigMF"),
        (saved(np.save, np.array([{}], object)), "pickled"),
        (wav_bytes(PULSES[:, :1]), "mono"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_containers_are_refused_by_name_whatever_the_options_say(tmp_path, content, kind):
    with pytest.raises(InputError, match=kind):
        detect(write_bytes(tmp_path / "a.bin", content), *TIMED, *RAW, "ci16_le")


def test_a_matlab_workspace_gives_its_echoes_at_its_own_carrier(tmp_path):
    samples = PULSES @ [1, 1j]
    scipy.io.savemat(path := tmp_path / "a.mat", {"tx": 0j * samples, "rx": samples, "Fs": 4e6, "fc": 3e9})
    assert_true_places(text := detect(f"{path}:rx", *TIMED))
    found = json_lines(text)[0]["detections"][0]
    assert found["velocity_mps"] == pytest.approx(-found["doppler_hz"] * 299_792_458 / (2 * 3e9), rel=1e-4)


def npy_header(shape):
    return saved(np.lib.format.write_array_header_1_0, {"descr": "<c8", "fortran_order": False, "shape": shape})


@pytest.mark.parametrize(
    "content",
    [
        npy_header((10**12,)) + PULSES.tobytes(),
        b"\x93NUMPY\x02\x00\xff\xff\xff\x7f{" + PULSES.tobytes(),
        wav_bytes(PULSES)[:16] + struct.pack("<I", 0xFFFFFFF0) + wav_bytes(PULSES)[20:],
        wav_bytes(PULSES)[:22] + struct.pack("<H", 60_000) + wav_bytes(PULSES)[24:],
    ],
    ids=["shape", "header length", "chunk length", "channels"],
)
def test_a_lying_header_is_refused_within_a_gigabyte(cli, content):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

    result = cli.run("detect", write_bytes(cli.folder / "a.bin", content), *TIMED, code=2, preexec_fn=cap)
    assert len(result.stderr.splitlines()) == 1 and "a.bin" in result.stderr


def test_a_malformed_optional_field_and_an_overridden_type_are_warned_of(tmp_path, caplog):
    base = write_sigmf(tmp_path / "s", PULSES.tobytes(), "cf32_le", {"core:datetime": "yesterday"}, hw=7)
    assert_true_places(detect(base, *TIMED, "--datatype", "ci16_le"))
    assert all(words in caplog.text for words in ("core:datetime", "core:hw", "overrides the cf32_le"))


@pytest.mark.parametrize("options", [PAPER, TIMED], ids=["leakage", "timed"])
def test_swapped_i_and_q_are_named_and_the_cure_works(tmp_path, options):
    pairs = PULSES if options is TIMED else LEAKY
    right = detect(write_sigmf(tmp_path / "right", pairs.tobytes()), *options)
    swapped = write_sigmf(tmp_path / "swapped", pairs[:, ::-1].tobytes())
    with pytest.raises(InputError, match=r"radio\.swap_iq=true"):
        detect(swapped, *options)
    assert len(places(right)) and np.array_equal(
        places(detect(swapped, *options, "--set=radio.swap_iq=true")), places(right)
    )


def off_the_carrier(offset_hz):
    return as_counts(LEAKY @ [1, 1j] * np.exp(2j * np.pi * offset_hz / 4e6 * np.arange(len(LEAKY))))


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        (off_the_carrier(1500), r"offset of \+1\.5 kHz"),
        (off_the_carrier(-97_300), r"offset of -97\.3 kHz"),
        (LEAKY.astype(">i2"), "ci16_be"),
        (LEAKY.astype("<f4"), "cf32_le"),
        (LEAKY & 0xFFF, "ci12_le"),
        (np.hstack([LEAKY, LEAKY[:, ::-1] * [1, -1]]).astype("<i2"), "--num-channels 2"),
        (as_counts(simulate(load_settings("outdoor", overrides={"detector.pulses": 256})).segments[0]), "outdoor"),
        (as_counts(9 * reference.noise(np.random.default_rng(0), 1 << 16)), "no other cause shows"),
        (0 * LEAKY, "zero"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_cause_of_no_frame_is_found(tmp_path, pairs, cause):
    with pytest.raises(InputError, match=cause):
        detect(write_bytes(tmp_path / "a.iq", pairs.tobytes()), *PAPER, *RAW, "ci16_le")


def on_another_clock(pairs, extra_samples, offset_hz, rate_hz):
    """With so many more samples in the same time."""
    samples = scipy.signal.resample(pairs @ [1, 1j], len(pairs) + extra_samples)
    return as_counts(samples * np.exp(2j * np.pi * offset_hz / rate_hz * np.arange(len(samples))))


@pytest.mark.parametrize(
    ("preset", "ppm", "offset_khz", "sync"),
    [
        ("field", 20, 0, "leakage"),
        ("field", -4, 9.8, "leakage"),
        ("field", 12, 0, "none"),
        ("outdoor", 12, -29.4, "leakage"),
        ("paper", -4, 0, "leakage"),
        ("paper", 48, -117.6, "leakage"),
    ],
)
def test_two_sample_clocks_are_named_with_their_offset(tmp_path, preset, ppm, offset_khz, sync):
    settings = load_settings(preset, overrides={"detector.pulses": 800 if preset == "outdoor" else 256})
    pairs = as_counts(simulate(settings, 250 if preset == "paper" else 1).segments[0])[:250_000]
    rate_hz = settings.radio.sample_rate_hz
    content = on_another_clock(pairs, ppm // 4, 1e3 * offset_khz, rate_hz).tobytes()
    with pytest.raises(InputError) as refusal:
        detect(
            write_sigmf(tmp_path / "s", content, sample_rate=rate_hz), "--preset", preset, f"--set=detector.sync={sync}"
        )
    text = str(refusal.value)
    assert float(re.search(r"sample clocks are (\S+) ppm", text)[1]) == pytest.approx(abs(ppm), abs=0.2)
    assert ("faster" in text) == (ppm > 0) and "sync=none" not in text
    said_khz = re.search(r"carrier offset of (\S+) kHz", text)
    assert float(said_khz[1] if said_khz else 0) == pytest.approx(offset_khz, abs=0.3)


@pytest.mark.parametrize("seed", [0, 5, 9])
def test_someone_who_rivals_the_leakage_is_not_taken_for_a_second_clock(seed):
    scene = {"seed": seed, "targets": [{"kind": "person", "range_m": 4, "velocity_mps": 0.4, "rcs_m2": 1}]}
    settings = load_settings("outdoor", overrides={"scene": scene, "detector.pulses": 1640})
    assert diagnose(as_counts(simulate(settings).segments[0]), settings) is None


def test_a_lone_fast_target_is_not_blamed_on_the_clocks():
    scene = {"leakage": False, "targets": [{"range_m": 9000, "velocity_mps": 700, "snr_db": 45}]}
    pairs = as_counts(simulate(load_settings("paper", overrides={"scene": scene}), 250).segments[0])
    for fastest_mps in 1000, 400:
        timed = load_settings("paper", overrides={"detector.sync": "none", "detector.max_speed_mps": fastest_mps})
        assert diagnose(pairs, timed) is None
    found = diagnose(pairs, load_settings("paper"))
    assert not found.misleading and re.search(r"a target at \+(69|70)\d m/s", found.text)


def test_a_replayed_frame_has_the_time_that_it_had_live(cli):
    options = ["--preset", "indoor", "--set", "detector.pulses=512", "--duration", 1, "--format", "jsonl"]
    live = json_lines(cli.run("run", *options, "--record", "r", *ANY_ENDPOINT).stdout)
    replayed = {line["frame"]: line["time_s"] for line in json_lines(detect(cli.folder / "r"))}
    assert live[0]["time_s"] > 0.02 and all(replayed[line["frame"]] == line["time_s"] for line in live)


def test_no_frame_is_exit_2_with_no_warning_from_numpy(cli):
    values = np.resize(np.float32([np.nan, np.inf, 3e38, -3e38, 1e-44]), 1 << 17)
    result = cli.run("detect", write_bytes(cli.folder / "a.iq", values.tobytes()), *PAPER, *RAW, "cf32_le", code=2)
    assert "Warning" not in result.stderr and not result.stdout


@pytest.mark.parametrize("command", [["detect", "-"], ["run", "--radio", "-", "--format", "jsonl", *ANY_ENDPOINT]])
def test_another_radio_repeats_the_waveform_and_pipes_what_it_hears(cli, command):
    cli.run("waveform", "period", *PAPER)
    sent = np.tile(np.fromfile(cli.folder / "period.sigmf-data", "<c8"), 300)
    echo = 0.05 * np.roll(sent, 400) * np.exp(2j * np.pi * 5000 / 4e6 * np.arange(len(sent)))
    heard = (sent + echo + 1e-3 * reference.noise(np.random.default_rng(0), len(sent)))[777:].astype("<c8")
    arguments = [*COMMAND, *command, *PAPER, *RAW, "cf32_le"]
    found = places(subprocess.run(arguments, input=heard.tobytes(), capture_output=True, check=True).stdout.decode())
    assert len(found) > 250 and np.all(np.abs(found - (400, 5000)) < (0.05, 1000))


def test_tracks_and_detections_in_each_format(tmp_path):
    scene = {"scene.targets": [{"range_m": 9000, "velocity_mps": 200, "snr_db": 45}]}
    path = write_sigmf(
        tmp_path / "s", as_counts(simulate(load_settings("paper", overrides=scene), 900).segments[0]).tobytes()
    )
    for topic in "detections", "tracks":
        listed = [entry for line in json_lines(detect(path, *PAPER, "--topic", topic)) for entry in line[topic]]
        heading, *rows = (
            line.split(",") for line in detect(path, *PAPER, "--topic", topic, "--format", "csv").splitlines()
        )
        assert [float(row[heading.index("range_m")]) for row in rows] == [entry["range_m"] for entry in listed]
        table = detect(path, *PAPER, "--topic", topic, "--format", "table").splitlines()[1:]
        assert all(f" {entry['range_m']:.2f} " in line for entry, line in zip(listed, table, strict=True))
        assert listed[-1]["range_m"] == pytest.approx(9040, abs=10)
