"""Probe packets: their header, the sender and the capture."""
