"""This package holds the general data structures that the algorithms are built from."""
