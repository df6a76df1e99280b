"""This package describes what to run: settings, experiments and timelines."""
