"""What the window shows and can do. Nothing here imports Qt."""
