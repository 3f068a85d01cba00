"""A classifier in an ONNX file, as one of our models. `importing.py` is the way in."""
