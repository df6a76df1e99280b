"""This package builds and indexes spanning trees: shortest-path, minimum and low-stretch ones."""
