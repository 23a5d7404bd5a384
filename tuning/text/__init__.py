"""Text in and out: documents, paths, fingerprints, numbers and the terminal."""
