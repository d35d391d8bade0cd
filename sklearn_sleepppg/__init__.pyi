from . import datasets as datasets
from . import io as io
from . import metrics as metrics
from . import model_selection as model_selection
from . import nn as nn
from . import pipelines as pipelines
from . import plotting as plotting
from . import signal as signal
from . import stages as stages
from . import stats as stats
from ._core import Recording as Recording
from ._core import Signal as Signal
from ._models import export_onnx as export_onnx
from ._models import load_model as load_model
from ._models import load_pretrained as load_pretrained
from ._models import network_cost as network_cost
from ._models import network_input as network_input
from ._models import save_model as save_model
from .classifiers import *  # noqa: F403
from .preprocessing import *  # noqa: F403
