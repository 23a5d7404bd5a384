"""Finding, downloading and recognising instances, and making them of what users bring."""
