"""The integer form of a predictor: int8 weights and int16 activations."""
