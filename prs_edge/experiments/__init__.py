"""The experiments of the paper, and its claims held against them."""
