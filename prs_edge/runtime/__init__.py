"""Reset and step, over every kind of export and baseline."""
