"""The configurations that a study may try: parameters, conditions and forbidden combinations."""
