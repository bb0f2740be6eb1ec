"""Machinery that measures share: peeling, searching, the spectrum, triangles and components."""
