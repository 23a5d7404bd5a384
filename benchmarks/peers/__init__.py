"""The tuners that ours is measured against. Each takes a `Bench`, and returns its winner."""
