"""Finding, downloading and recognising instances."""
