from ._conv_gru import ConvGRU as ConvGRU
from ._dsu import DSU as DSU
from ._dts import DTS as DTS
from ._hrv_lstm import HRVLSTM as HRVLSTM
from ._insightsleepnet import InsightSleepNet as InsightSleepNet
from ._ppg_nn import PPGNN as PPGNN
from ._slamss import SLAMSS as SLAMSS
from ._sleepppg_net import SleepPPGNet as SleepPPGNet
from ._wav2sleep import Wav2Sleep as Wav2Sleep

# isort: split
# Not public: for our other packages.
from ._context_net import ContextNet as ContextNet
from ._cost import multiply_adds as multiply_adds
from ._fast import FrozenSleepPPGNet as FrozenSleepPPGNet
from ._fast import FrozenWav2Sleep as FrozenWav2Sleep
