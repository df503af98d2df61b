"""What knows nothing of Go: errors, files, text, addresses, cores and arrays."""
