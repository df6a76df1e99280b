"""From probe records to paths, stretch, delay and outage."""
