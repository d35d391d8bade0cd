"""Files that we know but do not read, and the way round each."""

import re
from typing import NoReturn

from .._errors import ReadError
from .._signals import Options
from ._file import File

_NO_PULSE = (
    "which holds movement but no pulse, so it cannot be staged alone. Export it as CSV with time "
    "stamps in {}, and read that together with a file of heart rate or PPG."
)
_MNE = "In Python, pass mne.io.{}(path) in place of the path; or convert it to EDF."
_UNPACK = "an archive of a kind that is not opened here. Unpack it first."
#: What a file is, by its first bytes.
_BINARY = {
    rb"MD\xfc\x03": "an Axivity recording, " + _NO_PULSE.format("OmGui"),
    rb"Device Identity\s": "a GENEActiv recording, " + _NO_PULSE.format("GENEActiv's software"),
    rb"XDF:": "an XDF file of Lab Streaming Layer. In Python, load it with pyxdf and pass a "
    "DataFrame of one stream's times and samples.",
    rb"(\xef\xbb\xbf)?Brain ?Vision": "a BrainVision file. " + _MNE.format("read_raw_brainvision"),
    rb"\0\0\0\x64\0\0\0\x1f": "an MNE FIF file. " + _MNE.format("read_raw_fif"),
    rb"GDF \d": "a GDF file. " + _MNE.format("read_raw_gdf"),
    rb"SQLite format 3": "an SQLite database, such as ActiGraph's .agd. Export its table of heart "
    "rate or PPG as CSV.",
    rb"\x89HDF": "an HDF5 file. In Python, load it with h5py and pass a DataFrame.",
    rb"ARROW1": "a Feather file. Save it as Parquet or CSV.",
    rb"\xd0\xcf\x11\xe0": "an old Excel file, or one with a password. Save it as .xlsx or CSV.",
    rb"%PDF": "a PDF. Export the data as CSV or EDF.",
    rb"\x80[\x04\x05]\x95": "a pickle, and those are never opened. Save the data as CSV.",
    rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar": _UNPACK,
    rb"PK\x03\x04": "a zip or a workbook inside another archive. Unpack it first.",
}
#: What a file is, by the beginning of its text.
_TEXT = {
    r'[\[{].*"(dateOfSleep|hypnogram_5min|sleep_phase_5_min)"': "a device's own sleep stages, not "
    "a signal. In Python, io.read_hypnogram reads it.",
    r'\{.*"SamplingFrequency"': "a BIDS sidecar. Pass the recording that it describes.",
    r"\{|\[\s*\{|\[\s*\[": "JSON in a layout that is not read here. Export it as CSV. In Python, "
    "load it with pandas.json_normalize and pass the DataFrame.",
    r"<.*<(TrainingCenterDatabase|gpx)\b": "a workout in TCX or GPX. Export the original FIT file.",
    r"<.*<(PSGAnnotation|CMPStudyConfig)\b": "a scoring, not a signal. Pass the EDF that it goes "
    "with.",
    r"<(?!NA>)": "XML in a layout that is not read here. Export the signals as EDF or CSV.",
    r"([\d.]+,\d+,\d+,[A-Z][A-Z\d%],\d+,\d+,.*?\n){3}": "an EmotiBit's raw recording. Split it "
    "with the EmotiBit DataParser, and pass the folder.",
}
#: What a file is, by its suffix, if it is not text.
_SUFFIXES = {
    ".eeg": "the samples of a BrainVision or Nihon Kohden recording. " + _MNE.format("read_raw"),
    ".mat": "no MATLAB file of version 5 or later. If it is a WFDB record's, put its .hea file "
    "beside it; otherwise save it again with -v7.",
    ".acq": "a BIOPAC file. Save it as EDF, text or .mat in AcqKnowledge.",
    ".dat": "a binary file in no format that is read here. For a WFDB record, pass its .hea file; "
    "for an oximeter's own file, export CSV from its app.",
}


def recognises(file: File) -> bool:
    return _explanation(file) is not None


def read(file: File, options: Options) -> NoReturn:
    raise ReadError(f"It is {_explanation(file)}")


def _explanation(file: File) -> str | None:
    if file.holds_files:
        names = {inner.member for inner in file.files}
        if "info.txt" in names and names & {"log.bin", "activity.bin"}:
            return "an ActiGraph .gt3x recording, " + _NO_PULSE.format("ActiLife")
        return "an OpenDocument file. Save it as .xlsx or CSV." if "content.xml" in names else None
    for mark, explanation in _BINARY.items():
        if re.match(mark, file.head, re.S):
            return explanation
    for pattern, explanation in _TEXT.items():
        if re.match(pattern, file.beginning.lstrip(), re.S):
            return explanation
    return _SUFFIXES.get(file.path.suffix.lower()) if file.head and not file.beginning else None
