"""A model as a folder of C that stands alone."""

from prs_edge.exporters.c.folder import read_c_card
from prs_edge.exporters.c.sources import c_files, check_prefix

__all__ = ["c_files", "check_prefix", "read_c_card"]
