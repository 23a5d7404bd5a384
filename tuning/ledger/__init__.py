"""The formats that users keep: the records, their ledger, and exports."""
