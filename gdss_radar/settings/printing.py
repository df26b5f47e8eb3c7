"""Settings as the text of a settings file."""

from typing import Any

import msgspec
import tomlkit
from tomlkit.items import AoT, Table

from gdss_radar.settings.loading import Tree, load_settings
from gdss_radar.settings.schema import Settings

_UNSET = "null"  # TOML has no such value, but this word is read as one.


def to_toml(settings: Settings) -> str:
    """Every key, such that the text over the default preset gives `settings` again."""
    tree = msgspec.to_builtins(settings)
    # Not inline: `[[zones]]` tables can then be added to the text.
    zones = [_table(zone, {}) for zone in tree.pop("zones")]
    table = _table(tree, msgspec.to_builtins(load_settings()))
    if zones:
        table["zones"] = AoT(zones)
    return tomlkit.dumps(table)


def _table(tree: Tree, default: Tree) -> Table:
    table = tomlkit.table()
    for key, value in sorted(tree.items(), key=lambda entry: isinstance(entry[1], dict)):
        if isinstance(value, dict):
            table[key] = _table(value, default.get(key) or {})
        elif value is not None:
            table[key] = _inline(value)
        elif default.get(key) is not None:
            table[key] = _UNSET
        else:
            table.add(tomlkit.comment(f"{key} is not set"))
    return table


def _inline(value: Any) -> Any:
    """A line for each row of a matrix, and for each table of a list."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(entry) for key, entry in value.items() if entry is not None})
        return table
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(any(isinstance(entry, dict | list | tuple) for entry in value))
    return value
