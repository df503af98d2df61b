"""The model, the net file and the inference back ends."""
