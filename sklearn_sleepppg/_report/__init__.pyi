from ._csv import write_csv as write_csv
from ._night import write_night_report as write_night_report
