"""File systems and leases. Nothing here knows about graphs."""
