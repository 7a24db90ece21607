"""Electronic DC loads."""
