"""The `sai` command."""
