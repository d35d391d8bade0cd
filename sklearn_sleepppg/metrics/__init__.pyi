from ._agreement import agreement_report as agreement_report
from ._agreement import confusion_matrix as confusion_matrix
from ._agreement import kappa_score as kappa_score
from ._measures import sleep_measures as sleep_measures
from ._scorers import kappa_scorer as kappa_scorer
from ._scorers import make_kappa_scorer as make_kappa_scorer
from ._scorers import pooled_kappa_scorer as pooled_kappa_scorer

# isort: split
# Not public: for our other packages.
from ._agreement import as_hypnograms as as_hypnograms
from ._agreement import count_epochs as count_epochs
from ._agreement import kappa as kappa
from ._agreement import median as median
from ._agreement import overall_scores as overall_scores
from ._agreement import ratio as ratio
