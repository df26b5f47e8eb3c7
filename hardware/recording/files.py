"""Finds a recording's metadata and samples, on disk or in an archive."""

import json
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from hardware.errors import InputError
from hardware.textfile import MAX_TEXT_BYTES, decode_text, read_text

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
_ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz", ".tar.xz", ".zip")


@dataclass(frozen=True)
class RecordingFiles:
    metadata: Any
    """The parsed JSON, or None for a raw file."""
    data_bytes: int
    open_data: Callable[[], AbstractContextManager[IO[bytes]]]
    modified_unix_s: float


def base_name(path: Path) -> str:
    """The path without its SigMF suffix. Other dots belong to the name."""
    return str(path).removesuffix(META_SUFFIX).removesuffix(DATA_SUFFIX)


def find_files(path: Path) -> RecordingFiles:
    """`path` is the meta file, the data file, their base name, an archive or a raw file."""
    base = base_name(path)
    meta = Path(base + META_SUFFIX)
    if path.name.lower().endswith(_ARCHIVE_SUFFIXES) and path.is_file():
        return _in_archive(path)
    if meta.is_file():
        metadata = _parse_json(read_text(meta), str(meta))
        dataset = _dataset_name(metadata)
        return _on_disk(meta.with_name(dataset) if dataset else Path(base + DATA_SUFFIX), metadata)
    if path.is_file():
        return _on_disk(path, None)
    if Path(base + ".sigmf").is_file():
        return _in_archive(Path(base + ".sigmf"))
    raise InputError(f"no recording at {path}: found neither that file nor {meta.name}")


def _on_disk(data: Path, metadata: Any) -> RecordingFiles:
    try:
        with data.open("rb"):
            status = data.stat()
    except OSError as error:
        raise InputError(f"cannot read the samples in {data}: {error.strerror}") from None
    return RecordingFiles(metadata, status.st_size, lambda: data.open("rb"), status.st_mtime)


def _in_archive(path: Path) -> RecordingFiles:
    try:
        sizes = _member_sizes(path)
        metas = [name for name in sizes if name.endswith(META_SUFFIX) and not Path(name).name.startswith("._")]
        if len(metas) != 1:
            raise InputError(f"{path} holds {len(metas)} SigMF recordings; unpack it and name one")
        with _open_member(path, metas[0]) as file:
            metadata = _parse_json(decode_text(file.read(MAX_TEXT_BYTES + 1), metas[0]), metas[0])
    except (tarfile.TarError, zipfile.BadZipFile, EOFError, OSError) as error:
        raise InputError(f"{path} is not a readable archive: {str(error).splitlines()[0]}") from None
    data = metas[0].removesuffix(META_SUFFIX) + DATA_SUFFIX
    if data not in sizes:
        raise InputError(f"{path} lacks {data}")
    return RecordingFiles(metadata, sizes[data], partial(_open_member, path, data), path.stat().st_mtime)


def _member_sizes(path: Path) -> dict[str, int]:
    if tarfile.is_tarfile(path):
        with tarfile.open(path) as tar:
            return {member.name: member.size for member in tar if member.isfile()}
    with zipfile.ZipFile(path) as archive:
        return {member.filename: member.file_size for member in archive.infolist()}


@contextmanager
def _open_member(path: Path, name: str) -> Iterator[IO[bytes]]:
    if tarfile.is_tarfile(path):
        with tarfile.open(path) as tar:
            member = tar.extractfile(name)
            assert member is not None  # Only regular files are listed.
            yield member
    else:
        with zipfile.ZipFile(path) as archive, archive.open(name) as file:
            yield file


def _parse_json(text: str, name: str) -> Any:
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError(f'{name} is not SigMF metadata: it has no "global" object')
    return metadata


def _dataset_name(metadata: dict[str, Any]) -> str:
    dataset = metadata["global"].get("core:dataset")
    return Path(dataset).name if isinstance(dataset, str) else ""
