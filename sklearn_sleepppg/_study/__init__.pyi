from ._compare import compare as compare
from ._comparison import Comparison as Comparison
from ._validate import validate as validate
from .report import write_csv as write_csv
from .report import write_night_report as write_night_report
