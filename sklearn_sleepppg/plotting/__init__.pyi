from ._beats import BeatsDisplay as BeatsDisplay
from ._cohort import DemographicsDisplay as DemographicsDisplay
from ._confusion import ConfusionMatrixDisplay as ConfusionMatrixDisplay
from ._coverage import CoverageDisplay as CoverageDisplay
from ._hypnogram import HypnogramDisplay as HypnogramDisplay
from ._hypnogram import StageProbabilityDisplay as StageProbabilityDisplay
from ._kappa import KappaDisplay as KappaDisplay
from ._kappa import SubgroupDisplay as SubgroupDisplay
from ._measures import BlandAltmanDisplay as BlandAltmanDisplay
from ._measures import MeasureScatterDisplay as MeasureScatterDisplay
from ._training import TrainingCurveDisplay as TrainingCurveDisplay

# isort: split
# Not public: for our other packages.
from ._groups import axis_label as axis_label
from ._groups import label_of as label_of
from ._hypnogram import HOURS as HOURS
from ._hypnogram import fill_steps as fill_steps
from ._hypnogram import hatch_gaps as hatch_gaps
from ._style import FAINT as FAINT
from ._style import GREEN as GREEN
from ._style import INK as INK
from ._style import STAGE_COLOURS as STAGE_COLOURS
from ._style import VERMILION as VERMILION
from ._style import Display as Display
from ._style import legend_columns as legend_columns
from ._style import literal as literal
from ._style import tidy as tidy
