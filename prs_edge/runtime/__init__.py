"""Whatever forecasts, behind reset and step: baselines, NumPy, ONNX Runtime, LiteRT and C."""
