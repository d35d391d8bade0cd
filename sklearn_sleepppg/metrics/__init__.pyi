from ._agreement import agreement_report as agreement_report
from ._agreement import confusion_matrix as confusion_matrix
from ._agreement import kappa_score as kappa_score
from ._coverage import coverage_curve as coverage_curve
from ._coverage import kept_agreement as kept_agreement
from ._epoch_scorer import make_epoch_scorer as make_epoch_scorer
from ._measures import sleep_measures as sleep_measures
from ._scorers import kappa_scorer as kappa_scorer
from ._scorers import make_kappa_scorer as make_kappa_scorer
from ._scorers import pooled_kappa_scorer as pooled_kappa_scorer

# isort: split
# Not public: for our other packages.
from ._agreement import overall_scores as overall_scores
from ._counts import as_hypnograms as as_hypnograms
from ._counts import count_epochs as count_epochs
from ._counts import kappa as kappa
from ._counts import median as median
from ._counts import ratio as ratio
from ._counts import shared_scheme as shared_scheme
from ._counts import some_of as some_of
from ._coverage import LOW_COVERAGE as LOW_COVERAGE
from ._coverage import kept_scores as kept_scores
from ._coverage import percent_staged as percent_staged
from ._epoch_scorer import EpochScorer as EpochScorer
from ._search_check import check_search_scoring as check_search_scoring
