from ._net import seeded as seeded
from ._network import NetworkClassifier as NetworkClassifier
from ._params import check_kernel_size as check_kernel_size
from ._params import check_recurrent as check_recurrent
from ._params import check_sizes as check_sizes
from ._params import check_temporal as check_temporal
from ._params import document_training as document_training
from ._start import read_source as read_source
