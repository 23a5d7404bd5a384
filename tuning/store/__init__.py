"""The run ledger, MLflow and exported configurations."""
