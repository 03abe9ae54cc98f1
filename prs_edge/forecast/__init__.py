"""Reset and step: the interface, the baselines, models in NumPy, and their accuracy."""
