"""This package serves the live page on which users fail links and nodes."""
