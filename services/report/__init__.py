"""What is shown of runs: the live view, a run's page, comparisons and exports."""
