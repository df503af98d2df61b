"""The lambda agent and its tree search."""
