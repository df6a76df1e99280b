"""This package reads networks from files, with one module per format."""
