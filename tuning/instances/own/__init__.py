"""Makes instances of what users bring for their own solvers and objectives."""
