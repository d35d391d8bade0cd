from ._conv_gru import ConvGRUClassifier as ConvGRUClassifier
from ._dts import DTSClassifier as DTSClassifier
from ._ensemble import HRVEnsembleClassifier as HRVEnsembleClassifier
from ._epoch import EpochClassifier as EpochClassifier
from ._hrv_lstm import HRVLSTMClassifier as HRVLSTMClassifier
from ._insightsleepnet import InsightSleepNetClassifier as InsightSleepNetClassifier
from ._module import ModuleClassifier as ModuleClassifier
from ._ppg_nn import PPGNNClassifier as PPGNNClassifier
from ._slamss import SLAMSSClassifier as SLAMSSClassifier
from ._sleepppg_net import SleepPPGNetClassifier as SleepPPGNetClassifier
from ._wav2sleep import Wav2SleepClassifier as Wav2SleepClassifier
from ._wrappers import RejectingStager as RejectingStager
from ._wrappers import VotingStager as VotingStager
from ._xgboost import HRVXGBoostClassifier as HRVXGBoostClassifier

# isort: split
# Not public: for our other packages.
from ._base import StageClassifier as StageClassifier
from ._base import Stager as Stager
from ._linear import build_linear as build_linear
from ._linear import describe_linear as describe_linear
from ._training import NetworkClassifier as NetworkClassifier
from ._training import TorchClassifier as TorchClassifier
from ._wrappers import is_for_tables as is_for_tables
