"""This package compiles a plan to OpenFlow rules, orders their updates, and walks them offline."""
