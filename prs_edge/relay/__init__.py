"""Relay selection: simulator, protocols and theory."""
