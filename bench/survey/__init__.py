"""Coverage surveys: the rules, the blank grid, and the record of a judged survey."""
