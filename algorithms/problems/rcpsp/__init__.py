"""Resource-constrained project scheduling."""
