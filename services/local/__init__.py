"""Starting, supervising and measuring the services on one machine."""
