"""This package draws the maps and charts that reports, the demo and sweeps share."""
