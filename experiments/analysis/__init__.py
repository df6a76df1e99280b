"""This package turns probe records into paths, stretch, delay and outage."""
