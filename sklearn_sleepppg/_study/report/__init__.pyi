from ._night import Remarks as Remarks
from ._night import write_days_report as write_days_report
from ._night import write_night_report as write_night_report
from ._staged import Clock as Clock
from ._staged import Staged as Staged
from ._study import write_study_report as write_study_report
