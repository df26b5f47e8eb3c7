"""Options that several commands share."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from gdss_radar.settings.loading import Tree
    from gdss_radar.settings.schema import Settings
    from hardware.recording.reader import Recording

Command = Callable[..., None]


class PositiveNumber(click.FloatRange):
    def __init__(self, most: float | None = None) -> None:
        super().__init__(0, most, min_open=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return self.fail("nan is not a number", param, ctx) if math.isnan(number) else number


PATH = click.Path(path_type=Path)
PORT = click.IntRange(0, 65535)


@dataclass(frozen=True)
class Sources:
    """Where the user said that settings come from."""

    preset: str
    config: Path | None
    assignments: tuple[str, ...]

    def load(self) -> "Settings":
        from gdss_radar.settings.loading import preset_tree, resolve

        return resolve([preset_tree(self.preset), *self._user_trees()])

    def load_with(self, path: Path, datatype: str | None, sample_rate_hz: float | None) -> "tuple[Settings, Recording]":
        from gdss_radar.settings.loading import preset_tree
        from gdss_radar.settings.recorded import settings_for
        from hardware.recording.reader import Recording

        recording = Recording(path, datatype)
        return settings_for(recording, preset_tree(self.preset), self._user_trees(), sample_rate_hz), recording

    def _user_trees(self) -> "list[Tree]":
        from gdss_radar.settings.loading import parse_assignment, user_trees

        return user_trees(self.config, map(parse_assignment, self.assignments))


def with_settings(command: Command) -> Command:
    """Passes --preset, --config and --set to the command as `sources`."""

    @click.option("--preset", default="field", metavar="NAME", help="field (coherent bursts) or paper (pulse mode).")
    @click.option("--config", type=PATH, metavar="FILE", help="A TOML settings file.")
    @click.option("--set", "assignments", multiple=True, metavar="SECTION.KEY=VALUE", help="One setting; repeatable.")
    @functools.wraps(command)
    def wrapped(preset: str, config: Path | None, assignments: tuple[str, ...], **others: Any) -> None:
        command(sources=Sources(preset, config, assignments), **others)

    return wrapped


def with_raw_format(command: Command) -> Command:
    datatype = click.option("--datatype", help="Of a raw IQ file: cf32_le (GNU Radio), ci16_le (iio_readdev), …")
    rate = click.option(
        "--sample-rate", "sample_rate_hz", type=PositiveNumber(), metavar="HZ", help="Of a raw IQ file."
    )
    return datatype(rate(command))


def with_web_address(command: Command) -> Command:
    port = click.option("--web-port", type=PORT, default=8080, help="The display's port; 0 takes any free one.")
    return port(click.option("--web-host", default="127.0.0.1", help="The display's address.")(command))


overwrite_option = click.option("--overwrite", is_flag=True, help="Replace files that exist.")
