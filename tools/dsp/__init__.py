"""Counts of the generated C as machine code, and the cost model's fit to them."""
