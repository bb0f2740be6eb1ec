"""Spark sessions, what is shipped with a job, and the checks and sizing before it starts."""
