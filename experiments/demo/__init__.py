"""The live page on which users fail links and nodes."""
