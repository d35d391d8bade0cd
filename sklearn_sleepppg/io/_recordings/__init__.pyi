from ._read import all_files as all_files
from ._read import read_recording as read_recording
from ._registry import SUFFIXES as SUFFIXES
from ._sessions import is_session as is_session
