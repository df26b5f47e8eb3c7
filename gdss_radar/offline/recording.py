"""A file of samples, with all that the user has said about it."""

import logging
import os
from collections.abc import Mapping
from copy import copy
from functools import cached_property
from numbers import Integral, Real
from operator import attrgetter
from pathlib import Path
from typing import Any

from gdss_radar.offline.source import FileSource
from gdss_radar.settings.loading import DEFAULT_PRESET, Files, Tree, chosen_preset, preset_tree, user_trees
from gdss_radar.settings.recorded import settings_for
from gdss_radar.settings.schema import Settings, to_json_tree
from gdss_radar.station.diagnosis.watch import check_opening
from hardware.errors import InputError
from hardware.recording import reader

log = logging.getLogger(__name__)

# With other values than it was recorded with, a file gives wrong results that look sound.
_TELLING_KEYS = "radio.swap_iq", "detector.range_offset_m", "antennas.spacing_m", "antennas.leakage_phase_deg"


class Recording:
    """What `load_recording` gives. It holds no samples: each use reads them anew, a piece at a time."""

    def __init__(
        self,
        file: reader.Recording,
        preset: str,
        user: list[Tree],
        sample_rate_hz: float | None = None,
        channel: int | None = None,
        force: bool = False,
    ) -> None:
        self.name = file.name
        self._file, self._preset, self._user = file, preset, user
        self._sample_rate_hz, self._channel, self._force = sample_rate_hz, channel, force
        self._used = False

    def __repr__(self) -> str:
        return f"<Recording {self.name}>"

    @property
    def settings(self) -> Settings:
        """Those with which `gdss-radar detect` would read it."""
        return self._own[1]

    def open(self, settings: Settings | None = None) -> tuple[Settings, reader.Recording]:
        """The file, ready to be read with its own settings or with others. Its sample rate and carrier win."""
        if self._used and self._file.is_pipe:
            raise InputError(f"{self.name} can be read only once")
        file, settings = self._read_with(settings) if settings and not self._is_own(settings) else self._own
        if not file.samples and not file.is_pipe:
            raise InputError(f"{self.name} holds no samples")
        if not self._force:
            check_opening(file, settings)
        self._used = True
        return settings, file

    def source(self, settings: Settings | None = None) -> FileSource:
        settings, file = self.open(settings)
        return FileSource(file, settings, self._preset if self._is_own(settings) else None, self._force)

    def _is_own(self, settings: Settings) -> bool:
        """Without working out its own, which may need what only the others say."""
        return "_own" in vars(self) and settings is self.settings

    @cached_property
    def _own(self) -> tuple[reader.Recording, Settings]:
        return self._resolved(self._user)

    def _read_with(self, settings: Settings) -> tuple[reader.Recording, Settings]:
        tree = to_json_tree(settings, with_scene=True)
        if self._file.carrier_hz:
            del tree["radio"]["carrier_hz"]
        file, resolved = self._resolved([*self._user, tree])
        for key in _TELLING_KEYS:
            section, name = key.split(".")
            given, stored = attrgetter(key)(settings), (file.header.settings or {}).get(section)
            if isinstance(stored, dict) and stored.get(name) not in (None, given):
                log.warning(
                    "%s was recorded with %s = %s, but is read with %s; its own are in its `settings`",
                    *(self.name, key, stored[name], given),
                )
        return file, resolved

    def _resolved(self, user: list[Tree]) -> tuple[reader.Recording, Settings]:
        file = copy(self._file)  # Settings choose its channels.
        return file, settings_for(file, preset_tree(self._preset), user, self._sample_rate_hz, self._channel)


def load_recording(
    path: str | os.PathLike[str],
    preset: str = DEFAULT_PRESET,
    config: Files = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    datatype: str | None = None,
    sample_rate_hz: float | None = None,
    num_channels: int | None = None,
    channel: int | None = None,
    force: bool = False,
) -> Recording:
    """Any file that `gdss-radar detect` opens. The other arguments are that command's options."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name, not {type(path).__name__}")
    if not isinstance(datatype, str | None):
        raise InputError(f'datatype = {datatype!r:.60}: expected a name such as "cf32_le" or "ci16_le"')
    for name, count in ("num_channels", num_channels), ("channel", channel):
        if count is not None and not (isinstance(count, Integral) and count >= 1):
            raise InputError(f"{name} = {count!r:.60}: expected a whole number, from 1")
    if sample_rate_hz is not None and not (isinstance(sample_rate_hz, Real) and sample_rate_hz > 0):
        raise InputError(f"sample_rate_hz = {sample_rate_hz!r:.60}: expected a number above zero")
    user = user_trees(config, (overrides or {}).items())
    file = reader.Recording(Path(path), datatype, num_channels)
    return Recording(file, chosen_preset(preset, user), user, sample_rate_hz and float(sample_rate_hz), channel, force)
