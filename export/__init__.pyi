from .bundle import export_model as export_model
from .c_header import c_header as c_header
from .float_onnx import float_onnx as float_onnx
from .float_onnx import register_converters as register_converters
from .integer_onnx import integer_onnx as integer_onnx
from .loading import load_table as load_table
from .quantiser import quantise as quantise
from .table import Table as Table
