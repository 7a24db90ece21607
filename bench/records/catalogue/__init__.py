"""The catalogue: an index of run folders in SQLite or PostgreSQL, which can always be rebuilt from them."""
