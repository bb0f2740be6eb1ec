"""Bit-parallel breadth-first searches, in one task or across shards."""
