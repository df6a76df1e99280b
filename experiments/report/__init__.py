"""This package presents results as a web page, as figures and as tables for a terminal."""
