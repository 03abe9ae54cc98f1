"""Each kind of export in its real runtime."""
