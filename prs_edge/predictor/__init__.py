"""What a predictor is: its shape, its equations, its weights and its file."""
