import json
import re
import shutil
import tarfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st

from hardware.errors import InputError
from hardware.radio import Capture, Gains, RadioInfo
from hardware.recording.metadata import FORMAT_VERSION, Header, Segment
from hardware.recording.reader import Recording
from hardware.recording.writer import RecordingWriter, check_destination

PAIRS = np.random.default_rng(0).integers(-100, 100, (500, 2))
INFO = RadioInfo("test", 4e6, 2.45e9, full_scale=2047)


def write(folder, datatype="ci16_le", content=None, captures=None, encoding="utf-8", **header):
    fields = {"core:datatype": datatype, "core:sample_rate": 4e6} | {
        f"core:{key}": value for key, value in header.items()
    }
    metadata = {"global": fields, "captures": captures or [{"core:sample_start": 0}]}
    (folder / "a.b.sigmf-meta").write_text(json.dumps(metadata), encoding)
    (folder / "a.b.sigmf-data").write_bytes(PAIRS.astype("<i2").tobytes() if content is None else content)
    return folder / "a.b"


def read_all(path, datatype=None):
    return np.concatenate([capture.samples for capture in Recording(path, datatype).captures(4e6, 77)])


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("kind", ["f32", "f64", "i32", "i16", "i8", "u32", "u16", "u8"])
def test_every_complex_datatype(tmp_path, kind, order):
    bits = int(kind[1:])
    stored = PAIRS + (1 << bits - 1 if kind[0] == "u" else 0)
    content = stored.astype(f"{'<' if order == 'le' else '>'}{kind[0]}{bits // 8}").tobytes()
    assert np.array_equal(read_all(write(tmp_path, f"c{kind}_{order}" if bits > 8 else f"c{kind}", content)), PAIRS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("suffix", ["", ".sigmf-meta", ".sigmf-data"])
def test_any_name_and_byte_order_mark(tmp_path, suffix, encoding):
    write(tmp_path, encoding=encoding)
    assert np.array_equal(read_all(tmp_path / f"a.b{suffix}"), PAIRS)


def test_archives(tmp_path):
    (inner := tmp_path / "inner").mkdir()
    write(inner)
    with tarfile.open(tmp_path / "plain.sigmf", "w") as tar:
        tar.add(inner, "inner")
    shutil.make_archive(tmp_path / "packed.sigmf", "zip", inner)
    for name in "plain.sigmf", "plain", "packed.sigmf.zip":
        assert np.array_equal(read_all(tmp_path / name), PAIRS)


def test_cut_off_tail_warns(tmp_path, caplog):
    assert np.array_equal(read_all(write(tmp_path, content=PAIRS.astype("<i2").tobytes()[:-3])), PAIRS[:-1])
    assert "cut off" in caplog.text


def test_header_bytes_are_skipped(tmp_path):
    halves = [b"HEAD12" + half.astype("<i2").tobytes() for half in (PAIRS[:200], PAIRS[200:])]
    captures = [{"core:sample_start": start, "core:header_bytes": 6} for start in (0, 200)]
    assert np.array_equal(read_all(write(tmp_path, content=b"".join(halves), captures=captures)), PAIRS)


def test_raw_file_needs_its_type(tmp_path):
    PAIRS.astype("<f4").tofile(raw := tmp_path / "gnuradio.cfile")
    assert np.array_equal(read_all(raw, "cf32_le"), PAIRS)
    with pytest.raises(InputError, match="--datatype"):
        Recording(raw)


@pytest.mark.parametrize(
    ("header", "cause"),
    [({"datatype": "rf32_le"}, "real-valued"), ({"num_channels": 0}, "num_channels"), ({"datatype": "ci12"}, "ci12")],
)
def test_refusals_name_their_cause(tmp_path, header, cause):
    with pytest.raises(InputError, match=cause):
        Recording(write(tmp_path, **header))


def test_only_a_required_extension_that_is_unknown_is_refused(tmp_path):
    known = [{"name": "gdss", "version": "1.0.0", "optional": False}, {"name": "a", "version": "1", "optional": True}]
    assert np.array_equal(read_all(write(tmp_path, extensions=known)), PAIRS)
    with pytest.raises(InputError, match="requires the SigMF extension 'scrambled'"):
        Recording(write(tmp_path, extensions=[*known, {"name": "scrambled", "version": "1", "optional": False}]))


def test_the_extensions_document_defines_every_field_that_is_written():
    document = (Path(__file__).parents[2] / "docs" / "gdss.sigmf-ext.md").read_text(encoding="utf-8")
    keys = {key for key in (*Header.__struct_encode_fields__, *Segment.__struct_encode_fields__) if "gdss:" in key}
    assert set(re.findall(r"`(gdss:\w+)`", document)) == keys and f"v{FORMAT_VERSION}.0.0" in document


def test_another_programs_recording_starts_at_zero_whatever_its_index(tmp_path):
    captures = [{"core:sample_start": 100 * n, "core:global_index": 10**15 + 1000 * n} for n in range(2)]
    assert [capture.start for capture in Recording(write(tmp_path, captures=captures)).captures(4e6, 500)] == [0, 1000]


@given(st.lists(st.tuples(st.integers(1, 60), st.integers(0, 10**9), st.booleans()), min_size=1, max_size=6))
def test_every_sample_keeps_its_place_even_if_never_closed(tmp_path_factory, pieces):
    path, start, expected = tmp_path_factory.mktemp("recording") / "r", 0, []
    with closing(RecordingWriter(path, INFO, {"a": 1}, overwrite=False)) as writer:
        for index, (count, skipped, gap) in enumerate(pieces):
            start += skipped
            writer.write(Capture(PAIRS[:count].astype("i2"), start, 1.8e9, gap=gap or not index))
            expected += [(start + n, (gap or not index) and n == 0, *PAIRS[n]) for n in range(count)]
            start += count
        captures = list(Recording(path).captures(4e6, 25))
    assert [(c.start + n, c.gap and n == 0, *pair) for c in captures for n, pair in enumerate(c.samples)] == expected


def test_the_sigmf_package_accepts_what_we_write(tmp_path):
    with closing(RecordingWriter(tmp_path / "r", INFO, {}, overwrite=False)) as writer:
        for start in 0, 9000:
            writer.write(Capture(PAIRS.astype("i2"), start, 1.8e9, gap=True))
    theirs = sigmf.fromfile(tmp_path / "r.sigmf-meta")
    theirs.validate()
    assert [capture["core:sample_start"] for capture in theirs.get_captures()] == [0, 500]
    assert np.allclose(theirs.read_samples()[:500] * 2**15, PAIRS @ [1, 1j])
    with pytest.raises(InputError, match="--overwrite"):
        check_destination(tmp_path / "r", overwrite=False)


def test_two_channels_and_each_change_of_gains_come_back(tmp_path):
    both = PAIRS.reshape(-1, 4).astype("i2")
    gains = [Gains(-20, 40), Gains(-20, 40), Gains(-10.25, 31), None]
    with closing(RecordingWriter(tmp_path / "r", INFO, {}, overwrite=False)) as writer:
        for index, setting in enumerate(gains):
            writer.write(Capture(both, 250 * index, 1.8e9, gap=not index, gains=setting))
    captures = list(Recording(tmp_path / "r").captures(4e6, 250))
    assert [capture.gains for capture in captures] == gains
    assert all(np.array_equal(capture.samples, both) for capture in captures)
    theirs = sigmf.fromfile(tmp_path / "r.sigmf-meta")
    theirs.validate()
    assert len(theirs.get_captures()) == 3
    assert np.allclose(theirs.read_samples()[:250] * 2**15, both.reshape(-1, 2, 2) @ [1, 1j])
