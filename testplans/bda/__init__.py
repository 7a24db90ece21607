"""Plans for a signal booster."""
