"""The few operations that algorithms are written in, and their two back ends: local and Spark."""
