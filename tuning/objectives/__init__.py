"""What runs are worth: their cost, their time or their anytime quality."""
