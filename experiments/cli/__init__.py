"""The swaplab command, one module per subcommand."""
