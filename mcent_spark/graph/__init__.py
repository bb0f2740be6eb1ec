"""From edge records to a simple graph, numbered and cut into shards."""
