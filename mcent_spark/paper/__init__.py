"""The paper's tables, computed again by this library and set beside the printed figures."""
