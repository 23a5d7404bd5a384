"""Shows a study. All of it follows from the ledger, and nothing here decides a result."""
