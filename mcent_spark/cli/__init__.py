"""The command line. It holds no graph logic."""
