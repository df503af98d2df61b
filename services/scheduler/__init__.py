"""Issues jobs and promotes nets."""
