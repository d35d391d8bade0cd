from ._cost import network_cost as network_cost
from ._cost import network_input as network_input
from ._files import load_model as load_model
from ._files import save_model as save_model
from ._onnx import export_onnx as export_onnx
from ._pretrained import PRETRAINED as PRETRAINED
from ._pretrained import load_pretrained as load_pretrained
