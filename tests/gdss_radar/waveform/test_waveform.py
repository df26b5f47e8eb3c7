import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from gdss_radar import InputError, load_code, make_pulse
from gdss_radar.waveform.codes import format_code, parse_code
from gdss_radar.waveform.quality import measure
from gdss_radar.waveform.search import anneal, screen

codes = arrays(int, st.tuples(st.integers(1, 9), st.integers(1, 9)), elements=st.sampled_from([-1, 1]))
PAPER = load_code("paper")


def test_check_values():
    expected = [-0.445953, -0.029554 + 0.137219j, -0.269693 - 0.002214j]
    assert make_pulse(PAPER)[[24, 45, 100]] == pytest.approx(expected, abs=1e-6)


@given(codes, st.integers(9, 33))
def test_samples_the_continuous_pulse(code, samples_per_slot):
    pulse = make_pulse(code, samples_per_slot)
    expected = reference.continuous_pulse(code, np.arange((len(code) + 2) * samples_per_slot), samples_per_slot)
    assert np.allclose(pulse / np.linalg.norm(pulse), expected)


def test_the_screen_tells_the_papers_codes_apart():
    assert measure(PAPER).passes_screen
    assert not measure(load_code("paper-bad")).passes_screen


@pytest.mark.parametrize(("name", "low_db", "high_db"), [("paper", -9.6, -8.8), ("low-sidelobe", -14, -12.5)])
def test_peak_sidelobe_agrees_with_the_direct_map(name, low_db, high_db):
    pulse = make_pulse(load_code(name), 64)
    magnitude = reference.direct_map(np.pad(pulse, (0, 4096 - 640)), reference.shifted_pulses(pulse, 4096)[:640])
    magnitude /= magnitude[0, 0]
    magnitude[:9, np.arange(-8, 9)] = 0
    assert measure(load_code(name)).peak_sidelobe_db == pytest.approx(20 * np.log10(magnitude.max()), abs=0.02)
    assert low_db < 20 * np.log10(magnitude.max()) <= high_db


def test_searches_beat_the_papers_code():
    *_, screened = screen((8, 8), 300, seed=1)
    *_, annealed = anneal((8, 8), 2500, seed=1)
    assert measure(screened).sinc_error < measure(PAPER).sinc_error
    assert measure(annealed).passes_screen and measure(annealed).peak_sidelobe_db < -11


@given(codes, st.sampled_from([",", ";", "\t", " ", '","']), st.sampled_from(["1", "1.0", "1.00E+00"]))
def test_code_text_as_spreadsheets_save_it(code, separator, one):
    assert np.array_equal(parse_code(format_code(code).replace(",", separator).replace("1", one), "x"), code)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_code_files_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "c.csv").write_bytes(("# café\n" + format_code(PAPER)).replace("\n", "\r\n").encode(encoding))
    assert np.array_equal(load_code(tmp_path / "c.csv"), PAPER)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,0\n1,1", "'0'"),
        ("1,1\n1", "row 2"),
        ("", "no code"),
        ("1,0,1", "'0'"),
        ("#N/A,1\n1,1", "line 1"),
        ("1;;1\n1;;1", "empty"),
    ],
)
def test_bad_code_files(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_code(text, "x")


@pytest.mark.parametrize(
    "title", ["Code 1", "My 8x8 code, try 7,,,,,,", "Found by annealing\n\nf1;f2;f3;f4;f5;f6;f7;f8", "0,1,2,3,4,5,6,7"]
)
def test_titles_above_the_rows_are_passed_over(title, caplog):
    assert np.array_equal(parse_code(f"{title}\n{format_code(PAPER)}", "x"), PAPER) and not caplog.text


@pytest.mark.parametrize("text", ["1,-1,l,1\n1,1,1,1", "l,1\n1,1", "1,x,y,-1\n1,1,1,1", "1,1\nthe end", "a title"])
def test_a_damaged_row_is_no_title(text):
    with pytest.raises(InputError, match=r"line \d: .* is not 1 or -1"):
        parse_code(text, "x")


def test_an_empty_last_column_is_read_with_a_warning(caplog):
    assert parse_code("# 1, 2,\n1,-1\n1,1", "x").shape == (2, 2) and not caplog.text
    assert parse_code("1,-1,\n1,1,", "x").shape == (2, 2) and "2×2" in caplog.text
