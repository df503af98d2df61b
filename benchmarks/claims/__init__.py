"""The experiments behind the manual's claims about strength and learning."""
