import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

from gdss_radar import InputError
from gdss_radar.cli.main import commands


def unit_for(*arguments):
    result = CliRunner().invoke(commands, ["service", "--", *arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_systemd_accepts_the_unit_and_odd_text_is_quoted(tmp_path, monkeypatch):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd-analyze is not installed")
    (folder := tmp_path / "my 100% radar").mkdir()
    monkeypatch.chdir(folder)
    unit = unit_for("--mqtt", "mqtt://127.0.0.1", "--mqtt-name", '$HOME; 5%h "x" \\', "--record", "{start}")
    start = f"ExecStart={sys.executable} -m gdss_radar run --wait --topic events --mqtt mqtt://127.0.0.1 --mqtt-name "
    assert start + r'"$$HOME; 5%%h \"x\" \\" --record "{start}"' in unit.splitlines()
    assert (
        f"WorkingDirectory={tmp_path}/my 100%% radar" in unit and f'ReadWritePaths="{tmp_path}/my 100%% radar"' in unit
    )
    (tmp_path / "radar.service").write_text(unit)
    verdict = subprocess.run(["systemd-analyze", "verify", tmp_path / "radar.service"], capture_output=True, text=True)
    assert verdict.returncode == 0 and "radar.service" not in verdict.stderr, verdict.stderr
    assert " run --wait --topic tracks\n" in unit_for("--topic", "tracks")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--config", "absent.toml"], "cannot read absent.toml"),
        (["--mqtt", "mqtt://me:secret@127.0.0.1"], "--mqtt-password-file"),
        (["--web", "--web-password-file", "absent"], "cannot read absent"),
        (["--record", "drive"], "put {start} in its name"),
        (["--radio", "-"], "no standard input"),
        (["--mqtt-name", "a\nExecStartPre=b"], "line break"),
    ],
)
def test_what_could_not_run_is_refused_now(arguments, cause):
    with pytest.raises(InputError, match=cause):
        unit_for(*arguments)
