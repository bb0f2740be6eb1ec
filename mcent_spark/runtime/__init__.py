"""Sessions, storage, scratch space and progress. Nothing here knows about graphs."""
