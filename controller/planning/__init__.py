"""This package turns a topology into a plan, and tells which paths the plan prescribes."""
