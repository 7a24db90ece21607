"""A booster under 47 CFR 90.219, and the search of its operating envelope."""
