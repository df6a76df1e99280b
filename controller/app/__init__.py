"""This package holds the Ryu application, which installs the rules, and its launchers."""
