"""Options that several commands share."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gdss_radar.settings.quantities import parse_quantity
from hardware.errors import InputError

if TYPE_CHECKING:
    from gdss_radar.offline.recording import Recording
    from gdss_radar.settings.loading import Tree
    from gdss_radar.settings.schema import Settings

Command = Callable[..., None]

_PRESET_HELP = (
    "field (pulses in bursts), outdoor or indoor (a continuous code), link (data), gait, or paper (pulse mode)."
)
_MOST_READ_BYTES = 1 << 16  # More than any settings can send.


class PositiveNumber(click.FloatRange):
    """May carry the unit that its parameter's name ends in, as settings may."""

    def __init__(self, most: float | None = None) -> None:
        super().__init__(0, most, min_open=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, str):
            try:
                value = parse_quantity(value, (param and param.name) or "")
            except ValueError as error:
                self.fail(f"{value}: {str(error) or 'write a number'}", param, ctx)
        return super().convert(value, param, ctx)


PATH = click.Path(path_type=Path)
PORT = click.IntRange(0, 65535)


@dataclass(frozen=True)
class FileFormat:
    """What the user says about a file of samples. False if nothing."""

    datatype: str | None = None
    sample_rate_hz: float | None = None
    num_channels: int | None = None
    channel: int | None = None
    force: bool = False

    def __bool__(self) -> bool:
        return self != FileFormat()


@dataclass(frozen=True)
class Sources:
    """Where the user said that settings come from."""

    given_preset: str | None
    configs: tuple[Path, ...]
    assignments: tuple[str, ...]
    send: Path | None = None
    """The file with the message."""
    for_data: bool = False
    """Whether the preset is `link` unless another is named."""

    @functools.cached_property
    def preset(self) -> str:
        from gdss_radar.settings.loading import DEFAULT_PRESET, chosen_preset

        return chosen_preset(DEFAULT_PRESET if self.given_preset is None else self.given_preset, self._user_trees)

    def load(self) -> "Settings":
        from gdss_radar.settings.loading import preset_tree, resolve

        return resolve([preset_tree(self.preset), *self._user_trees])

    def states(self, key: str) -> bool:
        """Whether the user, and not only the preset, gave `section.key`."""
        from gdss_radar.settings.loading import is_stated

        return is_stated(key, self._user_trees)

    def recording(self, path: Path, form: FileFormat) -> "Recording":
        """A file, or standard input for `-`, with the settings with which to read it."""
        from gdss_radar.offline.recording import Recording
        from hardware.recording import reader

        preset, file = self.preset, reader.Recording(path, form.datatype, form.num_channels)
        return Recording(file, preset, self._user_trees, form.sample_rate_hz, form.channel, form.force)

    @functools.cached_property
    def _user_trees(self) -> "list[Tree]":
        """Read once, because a file may be a pipe."""
        from gdss_radar.settings.loading import parse_assignment, user_trees

        preset = [{"preset": "link"}] if self.for_data and self.given_preset is None else []
        message = [("link.message", read_message(self.send))] if self.send else []
        return preset + user_trees(self.configs, [*map(parse_assignment, self.assignments), *message])


def read_message(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MOST_READ_BYTES)
    except OSError as error:
        raise InputError(f"cannot read the message {path}: {error.strerror}") from None


def with_settings(command: Command) -> Command:
    """Passes --preset, --config and --set to the command as `sources`."""

    @click.option("--preset", default="field", metavar="NAME", help=_PRESET_HELP)
    @click.option("--config", "configs", type=PATH, multiple=True, metavar="FILE", help="TOML settings; repeatable.")
    @click.option("--set", "assignments", multiple=True, metavar="SECTION.KEY=VALUE", help="One setting; repeatable.")
    @functools.wraps(command)
    def wrapped(preset: str, configs: tuple[Path, ...], assignments: tuple[str, ...], **others: Any) -> None:
        given = click.get_current_context().get_parameter_source("preset") != click.core.ParameterSource.DEFAULT
        command(sources=Sources(preset if given else None, configs, assignments), **others)

    return wrapped


def with_message(purpose: str) -> Callable[[Command], Command]:
    """Under `with_settings`, adds --send to the `sources`."""

    def decorate(command: Command) -> Command:
        @click.option("--send", type=PATH, metavar="FILE", help=f"{purpose} The default preset is then link.")
        @functools.wraps(command)
        def wrapped(sources: Sources, send: Path | None, **others: Any) -> None:
            command(sources=replace(sources, send=send, for_data=send is not None), **others)

        return wrapped

    return decorate


def check_no_file_format(file_format: FileFormat) -> None:
    if file_format:
        raise InputError(
            "--datatype, --sample-rate, --num-channels and --channel describe a file; "
            "for a radio use --set radio.sample_rate_hz=..."
        )


def with_file_format(command: Command) -> Command:
    """Passes the options that describe a file to the command as `file_format`."""

    @click.option("--datatype", help="Of raw IQ: cf32_le (GNU Radio), ci16_le (iio_readdev), cu8, ...")
    @click.option("--sample-rate", "sample_rate_hz", type=PositiveNumber(), metavar="HZ", help="Of raw IQ or .npy.")
    @click.option("--num-channels", type=click.IntRange(1), metavar="N", help="Interleaved in raw IQ.")
    @click.option("--channel", type=click.IntRange(1), metavar="N", help="Use one channel of several; the first is 1.")
    @click.option("--force", is_flag=True, help="Go on although the samples do not fit the settings.")
    @functools.wraps(command)
    def wrapped(**others: Any) -> None:
        command(file_format=FileFormat(**{part.name: others.pop(part.name) for part in fields(FileFormat)}), **others)

    return wrapped


overwrite_option = click.option("--overwrite", is_flag=True, help="Replace files that exist.")
