"""Merges presets, stored settings, files and overrides."""

import json
import logging
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import reduce
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from gdss_radar.settings.lenient_toml import parse_toml
from gdss_radar.settings.link import check_link
from gdss_radar.settings.schema import Settings
from gdss_radar.settings.validation import check_together, to_settings
from gdss_radar.settings.zones import check_zones
from gdss_radar.waveform.codes import BUILT_IN, check_code, load_code
from hardware.errors import InputError
from hardware.textfile import read_text

log = logging.getLogger(__name__)


class _Unstated(str):
    """Tells a default from the same name given on purpose."""


PRESETS = ("field", "gait", "indoor", "link", "outdoor", "paper")
DEFAULT_PRESET: str = _Unstated("field")

Tree = dict[str, Any]
Files = str | PathLike[str] | Iterable[str | PathLike[str]] | None


def load_settings(
    preset: str = DEFAULT_PRESET, config: Files = None, overrides: Mapping[str, Any] | None = None
) -> Settings:
    """A preset, then one TOML file or several, then `overrides` keyed by `section.key`. Later wins, and lists replace.

    With no `preset`, a file may name one.

    >>> load_settings("paper", overrides={"detector.refiner": "sinc"}).detector.refiner
    'sinc'
    """
    user = user_trees(config, (overrides or {}).items())
    return resolve([preset_tree(chosen_preset(preset, user)), *user])


def chosen_preset(given: str, user: list[Tree]) -> str:
    """The one that was `given`, or else the last that the `user`'s trees name."""
    named = [_preset_name(tree["preset"]) for tree in user if "preset" in tree]
    if given is DEFAULT_PRESET and named:
        return named[-1]
    if named and named[-1] != _preset_name(given):
        log.warning("using preset %s as asked, not the %s that the settings name", given, named[-1])
    return _preset_name(given)


def resolve(trees: Iterable[Tree]) -> Settings:
    merged: Tree = reduce(_merged, trees, {})
    merged.pop("preset", None)
    settings = to_settings(merged)
    code = settings.waveform.code
    if isinstance(code, str) and code.lower() in BUILT_IN and not Path(code).is_file():
        code = code.lower()
    try:
        matrix = load_code(code) if isinstance(code, str) else check_code([list(row) for row in code], "the matrix")
    except InputError as error:
        raise InputError(f"waveform.code: {error}") from None
    settings = replace(settings, waveform=replace(settings.waveform, code=tuple(map(tuple, matrix.tolist()))))
    check_together(settings)
    check_zones(settings)
    check_link(settings)
    return settings


def preset_tree(name: str) -> Tree:
    file = resources.files("gdss_radar.settings") / "presets" / f"{_preset_name(name)}.toml"
    tree = tomllib.loads(file.read_text("utf-8"))
    return _merged(preset_tree(tree.pop("preset")), tree) if "preset" in tree else tree


def user_trees(config: Files, overrides: Iterable[tuple[str, Any]]) -> list[Tree]:
    paths = [config] if isinstance(config, str | PathLike) else config or []
    trees = [_file_tree(Path(path)) for path in paths]
    for key, value in overrides:
        tree: Any = value.tolist() if hasattr(value, "tolist") else str(value) if isinstance(value, Path) else value
        for name in reversed(key.split(".")):
            tree = {name: tree}
        trees.append(tree)
    return trees


def is_stated(key: str, trees: Iterable[Tree]) -> bool:
    """Whether any of `trees` gives `section.key`."""
    section, _, name = key.partition(".")
    return any(isinstance(tree.get(section), dict) and name in tree[section] for tree in trees)


def parse_assignment(text: str) -> tuple[str, Any]:
    """`section.key=value`. The value is TOML or JSON, or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--set {text}: write section.key=value")
    with suppress(ValueError, RecursionError):
        return key, tomllib.loads(f"value = {value}")["value"]
    with suppress(ValueError, RecursionError):
        return key, json.loads(value)
    if value.startswith(("[", "{")):
        with suppress(ValueError, RecursionError):
            return key, parse_toml(f"value = {value}")["value"]
    return key, value


def _preset_name(name: object) -> str:
    if (known := str(name).strip(" \t“”‘’").lower()) not in PRESETS:
        raise InputError(f"unknown preset {name!r:.60}; choose one of {', '.join(PRESETS)}")
    return known


def _file_tree(path: Path) -> Tree:
    text = read_text(path)
    try:
        tree = parse_toml(text)
    except (ValueError, RecursionError) as error:
        hint = "; use straight quotes" if set(text) & set("“”‘’") else ""
        hint = hint or ("; put Windows paths in single quotes" if "\\" in text else "")
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    if not tree:
        log.warning("%s holds no settings", path)
    waveform = tree.get("waveform")
    code = waveform.get("code") if isinstance(waveform, dict) else None
    if isinstance(code, str) and code not in BUILT_IN:
        # A file named in a settings file is looked for beside it first.
        beside = path.parent / code.replace("\\", "/")
        if beside.is_file():
            tree["waveform"]["code"] = str(beside)
    return tree


def _merged(base: Tree, update: Tree) -> Tree:
    result = dict(base)
    for key, value in update.items():
        both_tables = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = _merged(result[key], value) if both_tables else value
    return result
