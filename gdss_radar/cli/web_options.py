"""The options of the display, for `run` and `view`."""

import functools
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gdss_radar.cli.options import PATH, PORT, Command
from gdss_radar.cli.passwords import read_password

if TYPE_CHECKING:
    from gdss_radar.display.server import Display

_VARIABLE = "GDSS_RADAR_WEB_PASSWORD"


@dataclass(frozen=True)
class WebOptions:
    web_host: str
    web_port: int
    web_url: tuple[str, ...]
    web_password_file: Path | None

    def display(self) -> "Display":
        from gdss_radar.display.server import Display

        return Display(self.web_host, self.web_port, self.web_url, read_password(self.web_password_file, _VARIABLE))


def with_web_options(command: Command) -> Command:
    """Passes them to the command as `web_options`."""

    @click.option("--web-host", default="127.0.0.1", help="The display's address.")
    @click.option("--web-port", type=PORT, default=8080, help="The display's port; 0 takes any free one.")
    @click.option("--web-url", multiple=True, metavar="URL", help="Where a reverse proxy shows it; repeatable.")
    @click.option("--web-password-file", type=PATH, metavar="FILE", help=f"Its password; or set {_VARIABLE}.")
    @functools.wraps(command)
    def wrapped(**others: Any) -> None:
        command(web_options=WebOptions(*(others.pop(part.name) for part in fields(WebOptions))), **others)

    return wrapped
