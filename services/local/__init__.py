"""Starting and watching one run on this machine."""
