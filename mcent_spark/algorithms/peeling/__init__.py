"""Exact generalised cores in few rounds. docs/coreness.md explains the method."""
