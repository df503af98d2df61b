"""The Go Text Protocol, as a front on the engine."""
