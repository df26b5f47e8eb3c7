"""The options with which `detect` also writes complex maps and a spectrogram."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gdss_radar.cli.option_groups import as_group
from gdss_radar.cli.options import PATH, PositiveNumber, overwrite_option
from hardware.errors import InputError

if TYPE_CHECKING:
    from gdss_radar.framing.batch import Batch
    from gdss_radar.settings.schema import Settings
    from gdss_radar.settings.units import Units

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ImageOptions:
    maps: Path | None
    spectrogram: Path | None
    gate_m: tuple[float, float] | None
    window_s: float | None
    overwrite: bool


class Images:
    """Refuses at once what could not be written."""

    def __init__(self, options: ImageOptions, settings: "Settings", read: Path) -> None:
        from gdss_radar.imaging.map_stack import MapStack
        from gdss_radar.imaging.micro_doppler import WINDOW_S, MicroDoppler
        from gdss_radar.imaging.saving import checked_path

        if not options.spectrogram and (options.gate_m or options.window_s):
            raise InputError("--gate and --window need --spectrogram FILE")
        self._options = options
        self._paths = [checked_path(path) for path in (options.maps, options.spectrogram) if path]
        if len({path.resolve() for path in (read, *self._paths)}) <= len(self._paths):
            raise InputError("the recording, --maps and --spectrogram must be different files")
        for path in self._paths:
            if path.exists() and not options.overwrite:
                raise InputError(f"{path} exists; pass --overwrite to replace it")
        self._maps = options.maps and MapStack(options.maps)
        self._transform = options.spectrogram and MicroDoppler(settings, options.gate_m, options.window_s or WINDOW_S)

    def add(self, units: "Units", batch: "Batch") -> None:
        from gdss_radar.imaging.complex_map import complex_maps

        if self._transform:
            self._transform.add(units, batch)
        if self._maps:
            self._maps.extend(complex_maps(units, batch))

    def save(self) -> None:
        if self._transform and self._options.spectrogram:
            self._transform.result().save(self._options.spectrogram)
        if self._maps:
            self._maps.save()
        for path in self._paths:
            log.info("wrote %s", path)


with_image_options = as_group(
    "image_options",
    ImageOptions,
    click.option("--maps", type=PATH, metavar="FILE", help="Also write every frame's complex map, as .npz or .mat."),
    click.option("--spectrogram", type=PATH, metavar="FILE", help="Also write the micro-Doppler, as .npz or .mat."),
    click.option("--gate", "gate_m", type=(float, float), metavar="NEAR FAR", help="The spectrogram's ranges, in m."),
    click.option("--window", "window_s", type=PositiveNumber(), metavar="S", help="The spectrogram's time window."),
    overwrite_option,
)
