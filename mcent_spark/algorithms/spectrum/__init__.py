"""The largest eigenvalue of the adjacency matrix, and its vector."""
