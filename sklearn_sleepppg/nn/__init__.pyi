from ._dsu import DSU as DSU
from ._dts import DTS as DTS
from ._sleepppg_net import SleepPPGNet as SleepPPGNet
