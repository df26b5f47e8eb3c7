"""Each start is a process of its own, which runs a small package of kernels."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gdss_radar

HEAD = "from gdss_radar.numerics.kernels import callee, kernel\n"
CALLEE = HEAD + "@callee\ndef inner(x):\n    return x * {}\n"
CALLER = HEAD + "from toy.deep.callee import inner\n@kernel\ndef outer(x):\n    return inner(x) + 1\n"
START = "import logging; logging.basicConfig(level='INFO'); from toy.deep.caller import outer; print(outer(10))"


@pytest.fixture
def start(tmp_path):
    """Gives the kernel's result, and whether it said that it was compiling."""
    for folder in "toy/deep", "temporary":
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "toy/deep/callee.py").write_text(CALLEE.format(2))
    (tmp_path / "toy/deep/caller.py").write_text(CALLER)

    def run(folder):
        places = {"NUMBA_CACHE_DIR": folder, "TMPDIR": tmp_path / "temporary"}
        environment = os.environ | places | {"PYTHONPATH": Path(gdss_radar.__file__).parents[1]}
        command = [sys.executable, "-B", "-c", START]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
        return int(done.stdout), "compiling" in done.stderr

    return run


def test_a_change_to_a_callee_in_another_file_is_noticed(start, tmp_path):
    assert start(tmp_path / "cache") == (21, True)
    (tmp_path / "toy/deep/callee.py").write_text(CALLEE.format(3))
    assert start(tmp_path / "cache") == (31, True)
    assert len(list(tmp_path.rglob("outer-*"))) == 1


def test_kernels_go_elsewhere_if_the_folder_cannot_be_written(start, tmp_path):
    (tmp_path / "file").touch()
    unwritable = tmp_path / "file/cache"
    assert [start(unwritable), start(unwritable)] == [(21, True), (21, False)]
    assert len(list((tmp_path / "temporary").rglob("outer-*"))) == 1


def test_a_file_with_a_block_of_zeros_is_compiled_afresh(start, tmp_path):
    start(tmp_path / "cache")
    (saved,) = tmp_path.rglob("*.nbc")
    data = bytearray(saved.read_bytes())
    data[len(data) // 4 : len(data) // 4 + 512] = bytes(512)
    saved.write_bytes(data)
    assert [start(tmp_path / "cache"), start(tmp_path / "cache")] == [(21, True), (21, False)]


def test_numba_is_used_only_through_its_manual():
    allowed = {"numba", "numba.extending", "llvmlite", "numba.core"}
    for path in Path(gdss_radar.__file__).parent.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        assert set(re.findall(r"(?:from|import) ((?:numba|llvmlite)[\w.]*)", text)) <= allowed, path
        assert set(re.findall(r"from numba.core import (.*)", text)) <= {"cgutils"}, path
        assert not re.search(r"\b(numba|dispatcher|context|builder|cgutils)\._[a-z]|_nrt", text), path
