"""What a finished position is worth: life and death, and counting."""
