"""Game records and collections: SGF, GIB and NGF."""
