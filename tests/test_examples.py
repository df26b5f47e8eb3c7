"""The examples, and the code in the Python manual, run as they stand."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")


def test_the_papers_experiment(run, capsys):
    run("own_refiner")
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[1:]]
    rmse = {name: np.array(figures, float) for name, *figures in rows}
    assert rmse["bound"] == pytest.approx([0.00076, 0.0031], rel=0.02)
    assert rmse["ml"] == pytest.approx(rmse["bound"], rel=0.15)
    assert rmse["quadratic"] == pytest.approx([0.019, 0.053], rel=0.1)
    assert all(rmse["sinc"] < rmse["early_late"]) and all(rmse["early_late"] < rmse["quadratic"])


def test_the_walkers_spectrogram(run):
    names = run("walker_spectrogram")
    assert names["torso_mps"] == pytest.approx(-1.2, abs=0.1)
    assert names["feet_mps"] == pytest.approx(2 / 0.585 * 1.2, rel=0.15)  # The simulated walker's swing.
    assert Path("walker.png").is_file() and np.load("walker.npz")["power_db"].ndim == 2


def test_the_manual(run, capsys):
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8").partition("## Settings and samples")[2]
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names := {})
    assert abs(names["around_zero"]).argmax() == 2 * 17 + 8 and " m, " in capsys.readouterr().out


def test_the_live_loop(run, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["live_tracks.py"])
    run("live_tracks")
    assert "lights on" in capsys.readouterr().out
