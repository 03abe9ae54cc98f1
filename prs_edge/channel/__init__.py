"""Where channel samples come from: simulated fading and recordings."""
