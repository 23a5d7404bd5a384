"""Open vehicle routing with capacities and time windows."""
