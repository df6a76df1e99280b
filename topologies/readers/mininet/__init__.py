"""What runs a Mininet script in a child process, and records its network."""
