"""Measures of a vertex, each computed on the sharded simple graph."""
