"""RF signal generators and their audio outputs."""
