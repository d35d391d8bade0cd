from ._compare import compare as compare
from ._comparison import Comparison as Comparison
from ._predict import cross_val_predict_proba as cross_val_predict_proba
from ._split import LeaveOneDatasetOut as LeaveOneDatasetOut
from ._split import SubjectKFold as SubjectKFold
