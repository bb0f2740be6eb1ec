"""Formats with one record on each line, which are read in parallel."""
