"""Users' code: recognising it, watching its files, and running it in processes apart."""
