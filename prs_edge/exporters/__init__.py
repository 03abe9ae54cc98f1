"""One step of a predictor as ONNX, TFLite or C."""
