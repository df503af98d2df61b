"""The rules, the board and its symmetries, input planes and short tactical reading."""
