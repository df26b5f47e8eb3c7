"""The `gdss-radar` command: its subcommands, its log and its exit codes."""

import gc
import logging
import os
import sys
from typing import NoReturn

import click

from gdss_radar.cli import (
    advice,
    codes,
    exports,
    mqtt,
    plan,
    receive,
    recordings,
    run,
    service,
    subscribe,
    virtual_pluto,
)
from gdss_radar.cli.spelling import SpellingContext, spell_out_in_streams
from hardware.errors import InputError, RunError

log = logging.getLogger(__name__)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 110})
@click.version_option(package_name="gdss-radar")
def commands() -> None:
    """A real-time Gaussian-pulse (GDSS) radar for the ADALM-Pluto.

    Start with `gdss-radar run --web`, which needs no hardware.
    """


for _command in (
    run.run,
    recordings.detect,
    recordings.simulate,
    receive.receive,
    subscribe.listen,
    subscribe.view,
    mqtt.mqtt,
    service.service,
    subscribe.keys,
    virtual_pluto.virtual_pluto,
    plan.plan,
    advice.doctor,
    advice.survey,
    advice.calibrate,
    exports.settings,
    exports.waveform,
    codes.codes,
):
    commands.add_command(_command)
for _command in (commands, *commands.commands.values(), *codes.codes.commands.values()):
    _command.context_class = SpellingContext


class _StderrHandler(logging.Handler):
    """Looks `sys.stderr` up each time, because the live table redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        try:
            print(prefix + record.getMessage(), file=sys.stderr, flush=True)
        except OSError:
            _discard(sys.stderr.fileno())


def main() -> NoReturn:
    # Our matrices are small: BLAS threads would only fight the pipeline's. This must precede NumPy's import.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Importing and compiling make many objects that last, and the default would search them every 700.
    gc.set_threshold(20_000)
    spell_out_in_streams()
    logging.basicConfig(handlers=[_StderrHandler()])
    for package in ("gdss_radar", "hardware", "sim_backend"):
        logging.getLogger(package).setLevel(logging.INFO)
    sys.exit(_exit_code())


def _exit_code() -> int:
    # Not click's own main loop, which would hide a closed pipe and turn Ctrl-C into exit 1.
    try:
        with commands.make_context("gdss-radar", sys.argv[1:]) as context:
            commands.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as request:
        return request.exit_code
    except click.ClickException as error:
        error.show(sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        _discard(sys.stdout.fileno())
        log.info("the output was closed; stopping")
    except Exception as error:
        if os.environ.get("GDSS_RADAR_TRACEBACK"):
            raise
        expected = isinstance(error, InputError | RunError | OSError)
        log.error("%s", error if expected else f"{type(error).__name__}: {error} (GDSS_RADAR_TRACEBACK=1 shows where)")
        _discard(sys.stdout.fileno())
        return 2 if isinstance(error, InputError) else 1
    return 0


def _discard(descriptor: int) -> None:
    """Python flushes its streams once more on exit, which must not fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
