"""``pytest .`` runs the product's own tests. The plans run only when they are named."""

collect_ignore = ["testplans", "benchmarks"]
