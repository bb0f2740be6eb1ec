"""Compiled kernels: arrays in, arrays out, and no import of Spark."""
