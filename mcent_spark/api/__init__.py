"""The Python interface. Only what `mcent_spark` exports is public."""
