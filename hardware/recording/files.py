"""Finds a recording's metadata and samples: on disk, in an archive or in a pipe."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hardware.errors import InputError
from hardware.recording.archives import members_of
from hardware.recording.storage import DiskFile, Pipe, Storage
from hardware.textfile import MAX_TEXT_BYTES, decode_text, read_text

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
STANDARD_INPUT = Path("-")
_ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".tar", ".tar.gz", ".tgz", ".tar.xz", ".zip")
_ADDRESS = re.compile(r"(\d+(?:\.\d+){3}(?::\d+)?|(?:localhost|[\w-]+\.local)(?::\d+)?|[\w.-]{2,}:\d+)/?")


@dataclass(frozen=True)
class RecordingFiles:
    metadata: dict[str, Any] | None
    """The parsed JSON, or None where there is no SigMF metadata."""
    data: Storage
    data_name: str
    variable: str | None = None
    """Of a MATLAB file."""


def base_name(path: Path) -> str:
    """The path without its SigMF suffix. Other dots belong to the name."""
    return str(path).removesuffix(META_SUFFIX).removesuffix(DATA_SUFFIX)


def find_files(path: Path) -> RecordingFiles:
    """`path` is the meta file, the data file, their base name, an archive, a lone file, a pipe or `-`.

    `NAME.mat:VARIABLE` picks one of a MATLAB file's variables.
    """
    if path == STANDARD_INPUT:
        return RecordingFiles(None, Pipe(None), "standard input")
    base = base_name(path)
    meta = Path(base + META_SUFFIX)
    if path.name.lower().endswith(_ARCHIVE_SUFFIXES) and path.is_file():
        return _in_archive(path)
    if meta.is_file():
        metadata = _parse_json(read_text(meta), str(meta))
        data = meta.parent / _dataset_name(metadata, meta.name)
        return RecordingFiles(metadata, DiskFile(data), str(data))
    if path.is_file():
        return RecordingFiles(None, DiskFile(path), str(path))
    if path.is_fifo() or path.is_char_device():
        return RecordingFiles(None, Pipe(path), str(path))
    if Path(base + ".sigmf").is_file():
        return _in_archive(Path(base + ".sigmf"))
    file, _, variable = str(path).rpartition(":")
    if file.lower().endswith(".mat") and Path(file).is_file():
        return RecordingFiles(None, DiskFile(Path(file)), file, variable)
    if path.is_dir():
        raise InputError(f"no recording at {path}: it is a folder; name a file in it")
    raise InputError(f"no recording at {path}: found neither that file nor {meta.name}{address_hint(str(path))}")


def address_hint(name: str) -> str:
    """To append to a refusal, where `name` looks like a network address that lacks its `ip:`.

    >>> address_hint("127.0.0.1:30431")
    '; for a Pluto at that address, write --radio ip:127.0.0.1:30431'
    """
    match = _ADDRESS.fullmatch(re.sub(r"^\w+:/+|^(?i:ip):", "", name))
    return f"; for a Pluto at that address, write --radio ip:{match[1]}" if match else ""


def _in_archive(path: Path) -> RecordingFiles:
    members = members_of(path)
    metas = [name for name in members if name.endswith(META_SUFFIX) and not Path(name).name.startswith("._")]
    if len(metas) != 1:
        raise InputError(f"the archive {path} holds {len(metas)} SigMF recordings; unpack it and name one file")
    metadata = _parse_json(decode_text(members[metas[0]].peek(0, MAX_TEXT_BYTES + 1), metas[0]), metas[0])
    folder, slash, meta_name = metas[0].rpartition("/")
    # Archiving tools rename the samples to match the metadata, and may leave core:dataset as it was.
    names = folder + slash + _dataset_name(metadata, meta_name), metas[0].removesuffix(META_SUFFIX) + DATA_SUFFIX
    for name in names:
        if name in members:
            return RecordingFiles(metadata, members[name], f"{path}: {name}")
    raise InputError(f"{path} lacks {names[0]}")


def _parse_json(text: str, name: str) -> dict[str, Any]:
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"{name} is not valid JSON: {str(error) or 'it does not fit in memory'}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError(f'{name} is not SigMF metadata: it has no "global" object')
    return metadata


def _dataset_name(metadata: dict[str, Any], meta_name: str) -> str:
    """The samples always lie beside the metadata, whatever folder `core:dataset` names."""
    dataset = metadata["global"].get("core:dataset")
    name = re.split(r"[/\\\0]", dataset)[-1] if isinstance(dataset, str) else ""
    return name or meta_name.removesuffix(META_SUFFIX) + DATA_SUFFIX
