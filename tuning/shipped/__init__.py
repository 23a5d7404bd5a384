"""The functions that the shipped studies run. Each module imports its solver, so only runs do."""
