"""Tools for developers. They do not ship."""
