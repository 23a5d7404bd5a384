"""What the runs mean: metrics, statistics and the verdict."""
