"""This package serves a network whose links and hosts must first be found.

See `docs/controller.md`.
"""
