"""Fitting a predictor's weights to a channel."""
