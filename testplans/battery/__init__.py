"""Plans for a booster's standby battery."""
