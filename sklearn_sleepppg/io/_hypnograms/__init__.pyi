from ._formats import read_header as read_header
from ._formats import read_marks as read_marks
from ._labels import Coding as Coding
from ._labels import check_coding as check_coding
from ._labels import stage_word as stage_word
from ._read import read_hypnogram as read_hypnogram
from ._write import write_hypnogram as write_hypnogram
