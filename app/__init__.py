"""The command line, outputs, notifications and the desktop window. Nothing here is public API."""
