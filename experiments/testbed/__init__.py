"""Namespaces, switches, links and failure injection."""
