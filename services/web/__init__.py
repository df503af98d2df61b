"""Playing and reviewing in a browser, as a front on the engine."""
