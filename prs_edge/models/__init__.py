"""A predictor with its weights, and the file that holds it."""
