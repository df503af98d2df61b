"""The measurements of speed and memory in docs/performance.md."""
