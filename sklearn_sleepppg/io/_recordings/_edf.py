"""EDF, EDF+ and BDF."""

from ..._core import Recording
from .._edf import Edf, is_edf
from .._errors import ReadError
from .._signals import Options, from_source
from ._file import File

SUFFIXES = (".edf", ".bdf")


def recognises(file: File) -> bool:
    return is_edf(file.head) or file.path.suffix.lower() in SUFFIXES


def read(file: File, options: Options) -> Recording:
    if file.is_packed:
        raise ReadError("It is a packed EDF file. Unpack it first.")
    edf = Edf(file.path)
    if not edf.labels:
        raise ReadError(
            "It has no signals, only annotations. Pass the recording that it goes with. In "
            "Python, io.read_hypnogram reads its stages."
        )
    night = from_source(edf, options, name=str(file.path), files=[file.path])
    edf.check_length()
    return night
