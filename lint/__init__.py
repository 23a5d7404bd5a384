"""The project's own contracts for import-linter."""
