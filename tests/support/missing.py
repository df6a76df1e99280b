"""What a test does when this machine lacks something that it needs."""

import os

import pytest


def skip_unless_in_ci(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
