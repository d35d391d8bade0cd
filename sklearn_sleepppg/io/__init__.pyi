from ._errors import ReadError as ReadError
from ._errors import ReadWarning as ReadWarning
from ._hypnogram import read_hypnogram as read_hypnogram
from ._hypnogram import write_hypnogram as write_hypnogram
from ._read import read_recording as read_recording
