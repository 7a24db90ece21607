"""The test plans: short tests that read like the clauses they verify."""
