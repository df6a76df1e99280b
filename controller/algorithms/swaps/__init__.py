"""This package finds best swap edges and node repairs, with one module per algorithm.

A spare link is a link that the tree does not use: the papers' non-tree edge.
"""
