"""From the user's files, tables and Python objects to edge records."""
