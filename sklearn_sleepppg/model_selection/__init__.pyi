from .._study import Comparison as Comparison
from .._study import compare as compare
from .._study import validate as validate
from ._predict import cross_val_predict_proba as cross_val_predict_proba
from ._split import LeaveOneDatasetOut as LeaveOneDatasetOut
from ._split import SubjectKFold as SubjectKFold

# isort: split
# Not public: for our other packages.
from ._split import make_splits as make_splits
