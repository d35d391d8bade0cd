from ._compare import compare as compare
from ._comparison import Comparison as Comparison
from ._validate import validate as validate
from .report import Clock as Clock
from .report import Remarks as Remarks
from .report import Staged as Staged
from .report import write_days_report as write_days_report
from .report import write_night_report as write_night_report
