"""Exact generalised cores in few rounds. docs/architecture.md explains the method."""
