"""The person at the bench, as one more driver."""
