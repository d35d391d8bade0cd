# The registry: a line per cohort, in the order in which `load_cohort` joins them.
# isort: skip_file
from ._mesa import load_mesa as load_mesa
from ._cfs import load_cfs as load_cfs
from ._abc import load_abc as load_abc
from ._homepap import load_homepap as load_homepap
from ._shhs import load_shhs as load_shhs
from ._dreamt import load_dreamt as load_dreamt
from ._slpdb import load_slpdb as load_slpdb, fetch_slpdb as fetch_slpdb
from ._sleep_accel import load_sleep_accel as load_sleep_accel
from ._sleep_accel import fetch_sleep_accel as fetch_sleep_accel
from ._cap import load_cap as load_cap, fetch_cap as fetch_cap
from ._boas import load_boas as load_boas, fetch_boas as fetch_boas
