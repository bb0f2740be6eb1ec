"""M-Centrality on Spark."""
