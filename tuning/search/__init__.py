"""The search space, the race and the confirmation."""
