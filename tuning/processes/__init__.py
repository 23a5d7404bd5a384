"""Recognises users' code, watches its files, and runs it in processes of its own."""
