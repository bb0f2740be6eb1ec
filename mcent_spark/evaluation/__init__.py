"""How good a ranking is: its ties, its agreement with others, spreading, and removal."""
