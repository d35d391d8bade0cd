from ._frozen import FrozenSleepPPGNet as FrozenSleepPPGNet
from ._tiles import encode_in_tiles as encode_in_tiles
