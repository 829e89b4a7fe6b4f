"""Chip data sheets, icons and style."""
