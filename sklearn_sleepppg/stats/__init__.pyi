from ._bootstrap import Interval as Interval
from ._bootstrap import bootstrap_interval as bootstrap_interval
from ._bootstrap import kappa_interval as kappa_interval
from ._describe import describe as describe
from ._measures import measure_agreement as measure_agreement
from ._paired import EquivalenceTest as EquivalenceTest
from ._paired import PairedTest as PairedTest
from ._paired import equivalence_test as equivalence_test
from ._paired import wilcoxon_test as wilcoxon_test
from ._regression import Regression as Regression
from ._regression import beta_regression as beta_regression
from ._regression import mixed_effects as mixed_effects
from ._subgroups import subgroup_table as subgroup_table

# isort: split
# Not public: for our other packages.
from ._bootstrap import resample_kappa as resample_kappa
from ._measures import paired_measures as paired_measures
from ._samples import as_pairs as as_pairs
from ._samples import as_values as as_values
from ._samples import check_columns as check_columns
from ._samples import is_numeric as is_numeric
from ._samples import name_codes as name_codes
from ._samples import person_codes as person_codes
from ._subgroups import MISSING as MISSING
from ._subgroups import subgroups as subgroups
