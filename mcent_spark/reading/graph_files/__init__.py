"""Formats that describe a whole graph, and are read on the driver."""
