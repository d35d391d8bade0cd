from ._bunch import concat as concat
from ._cohorts import *  # noqa: F403
from ._folder import load_folder as load_folder
from ._simulation import make_nights as make_nights

# isort: split
# Not public: for our other packages.
from ._recognise import load_cohort as load_cohort
