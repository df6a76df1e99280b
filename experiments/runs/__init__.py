"""This package holds what runs outside the namespaces: one run, or a comparison of several."""
