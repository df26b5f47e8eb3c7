"""The table that `detect --profile` prints."""

import contextlib
import time
from collections.abc import Iterator

import click

from gdss_radar.detector import warm_up
from gdss_radar.framing.tally import Tally
from gdss_radar.profiling import stage_times
from gdss_radar.settings.schema import Settings


@contextlib.contextmanager
def profiled(settings: Settings, tally: Tally) -> Iterator[None]:
    """Prints each stage's processor time in the block, for each frame of the `tally`, to the standard error."""
    warm_up(settings)  # Or loading the kernels would count.
    start_s = time.process_time()
    with stage_times() as stages_s:
        yield
    whole_s = time.process_time() - start_s
    rows_s = stages_s | {"reading, printing and the rest": whole_s - sum(stages_s.values()), "in all": whole_s}
    click.echo(f"{'stage':<32}{'ms a frame':>12}{'share':>8}", err=True)
    for name, time_s in rows_s.items():
        click.echo(f"{name:<32}{1000 * time_s / max(1, tally.frames):>12.4f}{time_s / whole_s:>8.0%}", err=True)
