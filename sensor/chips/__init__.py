"""Emulated imagers."""
