"""Experiments as TOML files: their reader, and those that are shipped."""
