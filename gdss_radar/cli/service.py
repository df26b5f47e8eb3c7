"""`gdss-radar service`."""

import getpass
import os
import re
import sys
from pathlib import Path

import click

from gdss_radar.cli.record_options import START
from gdss_radar.cli.run import ONLY_CHECK, run
from hardware.errors import InputError

_UNIT = """\
[Unit]
Description=gdss-radar
Wants=network-online.target
After=network-online.target
StartLimitIntervalSec=0

[Service]
ExecStart={command}
WorkingDirectory={folder}
User={user}
# For GDSS_RADAR_MQTT_PASSWORD and GDSS_RADAR_WEB_PASSWORD, if they are needed.
EnvironmentFile=-/etc/gdss-radar.env
CacheDirectory=gdss-radar
Environment=NUMBA_CACHE_DIR=%C/gdss-radar
Restart=on-failure
RestartSec=5
NoNewPrivileges=yes
ProtectSystem=full
ProtectHome=read-only
{writable}
[Install]
WantedBy=multi-user.target
"""


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[-- RUN OPTIONS]")
@click.pass_context
def service(context: click.Context, arguments: tuple[str, ...]) -> None:
    """Print a systemd unit that runs the radar with these options of `run`, from this folder."""
    folder = str(Path.cwd())
    if not all(text.isprintable() for text in (folder, *arguments)) or folder.endswith((" ", "\\")):
        raise InputError("a unit cannot hold this folder's name or these options: look for a line break or the like")
    with run.make_context("run", list(arguments), context.parent, obj=ONLY_CHECK) as trial:
        given = dict(trial.params)
        if given["radio_name"] == "-":
            raise InputError("a service has no standard input for --radio -; give a named pipe")
        if given["record"] and START not in str(given["record"]) and not given["overwrite"]:
            raise InputError(f"the second start would find {given['record']} there; put {START} in its name")
        if not Path(given["radio_name"]).is_fifo():  # Checking would wait for its first samples, and take them.
            run.invoke(trial)
    added = [] if given["wait"] else ["--wait"]
    added += [] if given["topics"] else ["--topic", "events"]
    words = [sys.executable, "-m", "gdss_radar", "run", *added, *arguments]
    writable = f"ReadWritePaths={_word(str(given['record'].parent.absolute()))}\n" if given["record"] else ""
    unit = _UNIT.format(
        command=" ".join([_word(words[0]), *(_word(word).replace("$", "$$") for word in words[1:])]),
        folder=folder.replace("%", "%%"),
        user=os.environ.get("SUDO_USER") or getpass.getuser(),
        writable=writable,
    )
    sys.stdout.buffer.write(unit.encode())


def _word(text: str) -> str:
    r"""As systemd reads it back.

    >>> print(_word("--web"), _word('50% "a\\b"'))
    --web "50%% \"a\\b\""
    """
    if re.fullmatch(r"[\w@+=:,./-]+", text, re.ASCII):
        return text
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'
