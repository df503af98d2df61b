"""Game records and collections: SGF, GIB, NGF and UGF."""
