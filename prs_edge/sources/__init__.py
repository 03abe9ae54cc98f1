"""Simulated and recorded links behind one interface, to train on and to score on."""
