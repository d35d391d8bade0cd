from ._frozen import FrozenSleepPPGNet as FrozenSleepPPGNet
from ._tiles import encode_in_tiles as encode_in_tiles
from ._tiles import encode_with_little_memory as encode_with_little_memory
from ._training import run_blocks as run_blocks
from ._wav2sleep import FrozenWav2Sleep as FrozenWav2Sleep
