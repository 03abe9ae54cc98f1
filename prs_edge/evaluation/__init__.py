"""The table of candidates by cases, and the verdicts that are read from it."""
