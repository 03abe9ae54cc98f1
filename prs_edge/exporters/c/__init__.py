"""A model as a folder of C that stands alone."""

from prs_edge.exporters.c.texts import c_files, check_prefix

__all__ = ["c_files", "check_prefix"]
