"""General data structures that the algorithms are built from."""
