"""This package holds the distributed algorithms, as state machines without I/O."""
