from ._bunch import concat as concat
from ._cap import load_cap as load_cap
from ._dreamt import load_dreamt as load_dreamt
from ._fetch import fetch_cap as fetch_cap
from ._fetch import fetch_sleep_accel as fetch_sleep_accel
from ._fetch import fetch_slpdb as fetch_slpdb
from ._folder import load_folder as load_folder
from ._nsrr import load_abc as load_abc
from ._nsrr import load_cfs as load_cfs
from ._nsrr import load_homepap as load_homepap
from ._nsrr import load_mesa as load_mesa
from ._nsrr import load_shhs as load_shhs
from ._simulate import make_nights as make_nights
from ._sleep_accel import load_sleep_accel as load_sleep_accel
from ._slpdb import load_slpdb as load_slpdb

# isort: split
# Not public: for our other packages.
from ._recognise import load_cohort as load_cohort
