"""The options of the display, for `run` and `view`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gdss_radar.cli.option_groups import as_group
from gdss_radar.cli.options import PATH, PORT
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

    def opener(self) -> "Callable[[], Display]":
        """Checks everything now, and gives the function that takes the port."""
        from gdss_radar.display.access import Access
        from gdss_radar.display.server import Display

        access = Access(self.web_host, self.web_url, read_password(self.web_password_file, _VARIABLE))
        return partial(Display, self.web_host, self.web_port, access)


with_web_options = as_group(
    "web_options",
    WebOptions,
    click.option("--web-host", default="127.0.0.1", help="The display's address."),
    click.option("--web-port", type=PORT, default=8080, help="The display's port; 0 takes any free one."),
    click.option("--web-url", multiple=True, metavar="URL", help="Where a reverse proxy shows it; repeatable."),
    click.option("--web-password-file", type=PATH, metavar="FILE", help=f"Its password; or set {_VARIABLE}."),
)
