"""Tells from its first bytes what a file is, so that no header is ever taken for samples."""

import re
from pathlib import PurePath

from hardware.errors import InputError
from hardware.recording.files import RecordingFiles
from hardware.recording.layout import Layout
from hardware.recording.matlab import matlab_layout
from hardware.recording.npy import npy_layout
from hardware.recording.sdriq import is_sdriq, sdriq_layout
from hardware.recording.wav import wav_layout

_SNIFFED_BYTES = 520
_CONVERT = "save its samples as .npy or WAV"
_SAVE_V7 = "load it and save the samples with `save('capture.mat', 'iq', '-v7')`, in parts if they are over 2 GB"
_RENAME = "copy or record it again. Only if it holds samples and nothing else, give it another suffix"
_UNPACK = "unpack it first, or pipe what it holds into -"

# What the file is, how it starts, the suffixes that also give it away, and the cure.
_REFUSED = [
    ("a MATLAB v7.3 file, which is HDF5", rb"MATLAB 7\.3", "", _SAVE_V7),
    ("in Octave's own format, not MATLAB's", rb"Octave-1-|# Created by Octave", "", _SAVE_V7),
    (
        "an SDRangel file whose header fails its checksum: it is damaged, or older than SDRangel 4.2.1",
        rb".{9}\0{3}.{6}\0\0[\x10\x18]\0{7}",
        ".sdriq",
        "mend it with SDRangel's rescuesdriq",
    ),
    ("a WAV whose header is damaged", rb".{8}WAVE|.{12}fmt ", "", "copy or record it again"),
    ("a MATLAB baseband file", rb"(?!)", ".bb", "read it with comm.BasebandFileReader, and save the samples as .mat"),
    ("a file with a header of text or XML", rb"<\?xml|<DataFile|\{TYPE:|SIMPLE  =|.{4}HEADER_START", "", _CONVERT),
    ("an HDF5 file", rb"(.{512})?\x89HDF\r\n", ".h5 .hdf5 .hdf", _CONVERT),
    ("a NetCDF file", rb"CDF[\x01\x02\x05]", ".nc", _CONVERT),
    ("a MIDAS BLUE file", rb"BLUE(EEEI|IEEE)", ".blue", "convert it with sigmf_convert"),
    ("a LabVIEW TDMS file", rb"TDSm", ".tdms", _CONVERT),
    ("a Parquet or Arrow table", rb"PAR1|ARROW1", ".parquet .feather", _CONVERT),
    ("a Python pickle", rb"\x80[\x04\x05]\x95.{4}\0{4}|\x80[\x02\x03]c(numpy|__)", ".pkl .pickle", _CONVERT),
    ("a GNU Radio file with metadata headers", rb".{0,200}rx_rate", "", "record with a plain File Sink"),
    ("a packet capture", rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n", ".pcap .pcapng", _CONVERT),
    ("a FLAC file", rb"fLaC", ".flac", "convert it to WAV"),
    ("an audio file other than WAV", rb"OggS|caff|\.snd|FORM.{4}AIF|ID3[\x02-\x04]\0", "", "convert it to WAV"),
    ("a picture or a PDF", rb"\x89PNG|%PDF-|GIF8[79]a|\xff\xd8\xff.{3}(JFIF|Exif)", "", "name a recording"),
    ("a zip or NumPy .npz archive", rb"PK\x03\x04", ".npz", _UNPACK),
    ("a tar archive", rb".{257}ustar", "", _UNPACK),
    ("a gzip file", rb"\x1f\x8b\x08[\0-\x1f]", ".gz", _UNPACK),
    ("a compressed file", rb"\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18", "", _UNPACK),
    ("CSV or other text", rb"(?!)", ".csv .tsv", _CONVERT),
    ("damaged: it has no WAV header", rb"(?!)", ".wav", _RENAME),
    ("damaged: it has no .npy header", rb"(?!)", ".npy", _RENAME),
]


def layout_of(files: RecordingFiles) -> Layout | None:
    """Where a file with a header keeps its samples, or None for bare samples. Some kinds are refused by name."""
    storage, name = files.data, files.data_name
    head = storage.peek(0, _SNIFFED_BYTES)
    if head.startswith((b"RIFF", b"RIFX", b"RF64", b"BW64", b"riff\x2e\x91")):
        return wav_layout(storage, name)
    if head.startswith(b"\x93NUMPY"):
        return npy_layout(storage, name)
    if is_sdriq(head):
        return sdriq_layout(head, name)
    if head.startswith(b"MATLAB 5"):
        return matlab_layout(storage, name, files.variable)
    for kind, start, _, cure in _REFUSED:
        if re.match(start, head, re.DOTALL):
            raise InputError(f"{name} is {kind}; {cure}")
    if _is_text(head):
        raise InputError(f"{name} is CSV or other text; {_CONVERT}")
    if (suffix := PurePath(name).suffix.lower()) == ".mat":  # Version 4 has no mark.
        return matlab_layout(storage, name, files.variable)
    for kind, _, suffixes, cure in _REFUSED:
        if suffix in suffixes.split():
            raise InputError(f"{name} is {kind}; {cure}")
    return None


def _is_text(head: bytes) -> bool:
    """Lines of ASCII, or one long line of numbers. Quiet samples on a DC offset are printable too, but neither."""
    for encoding in "latin-1", "utf-16-le", "utf-16-be":
        text = head.decode(encoding, errors="replace")
        plain = len(re.findall(r"[ -~\t\r\n]", text))
        in_lines = re.search(r"[\r\n]", text) and not re.search(r"[\0-\x08\x0e-\x19]", text)
        numbers = re.fullmatch(r"[^ -~]{0,3}[-+\d.,;\t eEij()[\]]+", text) and re.search(r"[,;\t ]", text)
        if plain > 0.9 * len(text) and (in_lines or numbers):
            return True
    return False
