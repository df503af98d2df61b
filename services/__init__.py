"""The SAI services and the `sai` command. Private: nothing here is a stable Python interface."""
