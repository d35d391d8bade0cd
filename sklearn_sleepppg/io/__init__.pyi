from ._errors import ReadError as ReadError
from ._errors import ReadWarning as ReadWarning
from ._hypnograms import read_hypnogram as read_hypnogram
from ._hypnograms import write_hypnogram as write_hypnogram
from ._recordings import read_recording as read_recording
from ._tables import write_table as write_table

# isort: split
# Not public: for our other packages.
from ._dates import find_zone as find_zone
from ._dates import parse_stamps as parse_stamps
from ._dates import shifted as shifted
from ._edf import Edf as Edf
from ._errors import listing as listing
from ._errors import reading as reading
from ._errors import warn as warn
from ._hypnograms import Coding as Coding
from ._hypnograms import check_coding as check_coding
from ._hypnograms import read_header as read_header
from ._hypnograms import read_lights as read_lights
from ._hypnograms import read_marks as read_marks
from ._hypnograms import read_timed_hypnogram as read_timed_hypnogram
from ._hypnograms import stage_word as stage_word
from ._recordings import SUFFIXES as SUFFIXES
from ._recordings import all_files as all_files
from ._recordings import is_session as is_session
from ._tables import read_sheet as read_sheet
from ._tables import read_table as read_table
from ._tables import read_text as read_text
