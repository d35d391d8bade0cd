from ._csv import write_csv as write_csv
from ._night import write_night_report as write_night_report
from ._study import write_study_report as write_study_report
