"""These modules run in a child process, since what they read may never end, or take all memory."""
