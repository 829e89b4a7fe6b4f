"""The window's parts for measuring motion in a video."""
