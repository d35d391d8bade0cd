"""EDF, EDF+ and BDF."""

from ..._core import Recording
from .._edf import Edf, is_edf
from .._signals import Options, from_source
from ._file import File


def recognises(file: File) -> bool:
    return is_edf(file.head) or file.path.suffix.lower() in (".edf", ".bdf")


def read(file: File, options: Options) -> Recording:
    edf = Edf(file.path)
    night = from_source(edf, options, name=str(file.path), files=[file.path])
    edf.check_length()
    return night
