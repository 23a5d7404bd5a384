"""The run ledger and the exports."""
