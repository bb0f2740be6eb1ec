"""A guess needs evidence: what a sample of any table says about the graph in it."""
