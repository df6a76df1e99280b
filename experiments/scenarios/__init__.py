"""This package reads experiments from TOML files, and holds those that come with swaplab."""
