"""This package builds, sends and captures probe packets, and watches what may disturb them."""
