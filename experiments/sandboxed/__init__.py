"""This package holds what runs inside the namespaces: trials, timelines and the prompt."""
