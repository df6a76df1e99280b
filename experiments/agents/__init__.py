"""This package runs the distributed protocols, in a simulation or over emulated links."""
