"""The distributed algorithms, as state machines without I/O."""
