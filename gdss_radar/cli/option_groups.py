"""Options that reach a command together, as one object."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from gdss_radar.cli.options import Command


def as_group(name: str, kind: Any, *options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """A decorator that adds `options`, and passes them as the argument `name`: a dataclass with a field for each."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapped(**others: Any) -> None:
            group = kind(**{part.name: others.pop(part.name) for part in fields(kind)})
            command(**others, **{name: group})

        decorated: Command = wrapped
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate
