from ._bunch import concat as concat
from ._cohorts import *  # noqa: F403
from ._folder import load_folder as load_folder
from ._simulation import make_nights as make_nights

# isort: split
# Not public: for our other packages.
from ._download import cache_folder as cache_folder
from ._download import download as download
from ._folder import find_scorings as find_scorings
from ._folder import list_scorings as list_scorings
from ._folder import pair_by_name as pair_by_name
from ._folder import subjects as subjects
from ._recognise import fetch_cohort as fetch_cohort
from ._recognise import fetchable as fetchable
from ._recognise import load_cohort as load_cohort
