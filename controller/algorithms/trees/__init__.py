"""Spanning trees: shortest-path, minimum and low-stretch."""
