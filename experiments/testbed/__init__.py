"""This package builds the emulated network from namespaces, switches and links, and fails them."""
