"""Measurements of speed, memory and tuning quality. Run them from the checkout, with -m."""
