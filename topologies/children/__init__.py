"""The child process in which users' code and unsafe parsers run."""
