"""Turns a tree of values into settings, or says which key is wrong and what it may be."""

import base64
import difflib
import re
from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import inspect

from gdss_radar.settings import schema
from gdss_radar.settings.bursts import burst_limit, most_burst_pulses, takes_bursts
from gdss_radar.settings.quantities import parse_quantity
from gdss_radar.settings.schema import Settings
from gdss_radar.waveform.pulse import GUARD_SLOTS
from hardware.errors import InputError

_QUOTES = "\"'“”‘’„"
_UNSET_WORDS = "none", "null", "auto", "automatic"
_TRUTH_BY_WORD = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# What other programs call our keys. With no underscores, and after any "_hz" or "_db".
_SYNONYMS = {
    "radio.carrier_hz": "frequency freq fc lo rxlo txlo centerfrequency centrefrequency centerfreq carrierfrequency",
    "radio.sample_rate_hz": "rate fs samprate samplingrate samplingfrequency",
    "radio.bandwidth_hz": "bw rfbandwidth rxrfbandwidth",
    "radio.rx_gain_db": "gain hardwaregain rxhardwaregain",
    "radio.tx_gain_db": "power txpower attenuation txattenuation txhardwaregain",
    "radio.auto_level": "agc gaincontrolmode",
    "detector.false_alarm_rate": "pfa",
}


def to_settings(tree: dict[str, Any]) -> Settings:
    return _convert(tree, Settings, "")


def check_type(settings: object) -> None:
    if not isinstance(settings, Settings):
        raise InputError(f"settings must be what load_settings gives, not {type(settings).__name__}")


def check_together(settings: Settings) -> None:
    """Refuses values that are each allowed but do not go together."""
    waveform, detector, tracker = settings.waveform, settings.detector, settings.tracker
    rows, columns = len(waveform.code), len(waveform.code[0])
    pulse_slots = rows + GUARD_SLOTS
    most_pulses = min(schema.MAX_PULSES, schema.MAX_FRAME_SAMPLES // waveform.period)
    too_many_pulses = f"detector.pulses = {detector.pulses}: a frame holds at most {most_pulses}"
    if takes_bursts(settings) and most_burst_pulses(settings) < most_pulses:
        too_many_pulses = f"{burst_limit(settings)}; a frame of a recording may be longer"
    problems = {
        f"waveform.slots = {waveform.slots}: a code of {rows} rows needs {rows} or at least {pulse_slots}": (
            waveform.slots < pulse_slots and not waveform.continuous
        ),
        f"waveform.samples_per_slot = {waveform.samples_per_slot}: a code of {columns} columns needs as many": (
            waveform.samples_per_slot < columns
        ),
        f"waveform.slots × waveform.samples_per_slot may be at most {schema.MAX_PERIOD_SAMPLES}": (
            waveform.period > schema.MAX_PERIOD_SAMPLES
        ),
        f"waveform.samples_per_slot × (code rows + 2) may be at most {schema.MAX_PULSE_SAMPLES}": (
            pulse_slots * waveform.samples_per_slot > schema.MAX_PULSE_SAMPLES
        ),
        f"detector.pulses = {detector.pulses}: coherent mode needs at least {schema.MIN_COHERENT_PULSES}": (
            detector.mode == "coherent" and detector.pulses < schema.MIN_COHERENT_PULSES
        ),
        too_many_pulses: detector.frame_pulses > most_pulses or detector.pulses > schema.MAX_PULSES,
        f"detector.blanking needs waveform.slots of at least {2 * pulse_slots}": (
            detector.blanking and waveform.slots < 2 * pulse_slots
        ),
        'a code with as many rows as waveform.slots is continuous, and needs detector.mode = "coherent"': (
            waveform.continuous and detector.mode != "coherent"
        ),
        'radio.channels = 2 needs detector.mode = "coherent"': (
            settings.radio.channels > 1 and detector.mode != "coherent"
        ),
        "tracker.confirm_hits may not exceed tracker.confirm_frames": tracker.confirm_hits > tracker.confirm_frames,
    }
    for message, found in problems.items():
        if found:
            raise InputError(message)


def _convert(value: Any, kind: Any, path: str) -> Any:
    """Field by field, because msgspec alone would name neither the nearest key nor both limits."""
    info = inspect.type_info(kind)
    if isinstance(info, inspect.StructType) and isinstance(value, dict):
        types = {field.name: field.type for field in msgspec.structs.fields(kind)}
        prefix = f"{path}." if path else ""
        for key in value:
            if key not in types:
                raise InputError(f"unknown setting {prefix}{key}; did you mean {_nearest(key, prefix, types)}?")
        for field in info.fields:
            if field.required and field.name not in value:
                raise InputError(f"{prefix}{field.name} is missing")
        fields = {key: _convert(entry, types[key], prefix + key) for key, entry in value.items()}
        try:
            return kind(**fields)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
    if isinstance(info, inspect.VarTupleType) and isinstance(info.item_type, inspect.StructType):
        if isinstance(value, list | tuple) and len(value) <= (info.max_length or 0):
            return tuple(
                _convert_item(entry, info.item_type.cls, f"{path}[{index}]") for index, entry in enumerate(value)
            )
    else:
        try:
            return msgspec.convert(_respelled(value, info, path), kind, strict=False)
        except (msgspec.ValidationError, OverflowError):
            pass
        except ValueError as error:
            if error.args:
                raise InputError(f"{path} = {repr(value)[:60]}: {error}") from None
    raise InputError(f"{path} = {repr(value)[:60]}: must be {_describe(info)}")


def _convert_item(value: Any, kind: Any, path: str) -> Any:
    """An error names the table, if that has a name."""
    try:
        return _convert(value, kind, path)
    except InputError as error:
        if isinstance(value, dict) and isinstance(name := value.get("name"), str):
            raise InputError(f"{name!r}: {error}") from None
        raise


def _respelled(value: Any, info: inspect.Type, path: str) -> Any:
    """Text as people type it, turned into the value that `info` calls for. All else is left as it is."""
    if isinstance(value, list | tuple) and isinstance(info, inspect.TupleType | inspect.VarTupleType):
        item = info.item_types[0] if isinstance(info, inspect.TupleType) else info.item_type
        return [_respelled(entry, item, path) for entry in value]
    word = value.strip().strip(_QUOTES).lower() if isinstance(value, str) else None
    match info:
        case inspect.UnionType(types=(inspect.BytesType(), _)) if word is not None:
            return base64.b64decode(value, validate=True)  # Even "null".
        case inspect.UnionType() if info.includes_none and word in _UNSET_WORDS:
            return None
        case inspect.UnionType():
            for member in info.types:
                value = value if isinstance(member, inspect.NoneType) else _respelled(value, member, path)
        case inspect.IntType() | inspect.FloatType() if word:
            number = parse_quantity(value.strip().strip(_QUOTES), path, share=info.le is not None and info.le <= 1)
            return int(word) if isinstance(info, inspect.IntType) and word.isdecimal() else number
        case inspect.BoolType() if word in _TRUTH_BY_WORD:
            return _TRUTH_BY_WORD[word]
        case inspect.LiteralType() if word in info.values:
            return word
        case inspect.StrType() if word:
            return value.strip(_QUOTES[2:])
    return value


def _nearest(key: str, prefix: str, siblings: dict[str, Any]) -> str:
    """The likeliest key: a close one in the same table, or else one of another section."""
    names = {name: section for section, name in _all_keys()}
    if key in names and not prefix.count(".") > 1:
        return f"{names[key]}.{key}"
    plain = re.sub(r"_hz$|_dbm?$|_", "", str(key).lower())
    for ours, theirs in _SYNONYMS.items():
        if plain in theirs.split() and (prefix == "" or ours.startswith(prefix)):
            return ours
    starts = [name for name in siblings if name.startswith(str(key).lower())]
    return prefix + (starts or difflib.get_close_matches(str(key).lower(), siblings, n=1, cutoff=0))[0]


def _all_keys() -> Iterator[tuple[str, str]]:
    for section in reversed(msgspec.structs.fields(Settings)):
        for name in getattr(section.type, "__struct_fields__", ()):
            yield section.name, name


def _describe(info: inspect.Type) -> str:
    match info:
        case inspect.IntType() | inspect.FloatType():
            noun = "a whole number" if isinstance(info, inspect.IntType) else "a number"
            bounds = [("at least", info.ge), ("above", info.gt), ("at most", info.le)]
            return f"{noun}, " + " and ".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)
        case inspect.UnionType():
            return " or ".join(_describe(member) for member in info.types if not isinstance(member, inspect.NoneType))
        case inspect.LiteralType():
            return "one of " + ", ".join(f'"{choice}"' for choice in info.values)
        case inspect.BoolType():
            return "true or false"
        case inspect.StrType():
            return "a name"
        case inspect.BytesType():
            return "base64"
        case inspect.VarTupleType(item_type=inspect.StructType()):
            return f"a list of at most {info.max_length} tables"
        case inspect.VarTupleType(item_type=inspect.TupleType()):
            return f"a list of at most {info.max_length} entries, each {_describe(info.item_type)}"
        case inspect.VarTupleType():
            return "a matrix of 1 and -1"
        case inspect.TupleType():
            return f"a list of {len(info.item_types)}, each {_describe(info.item_types[0])}"
    return "a table of settings"
