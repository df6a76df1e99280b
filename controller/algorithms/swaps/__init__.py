"""Best swap edges and node repairs, one module per algorithm."""
