"""What the runs mean: the measure, the verdict and statistics."""
