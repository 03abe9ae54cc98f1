"""The kinds of predictor. Each says once how it is built, fitted and described."""
