"""A predictor's step, as a graph of vector operations."""
