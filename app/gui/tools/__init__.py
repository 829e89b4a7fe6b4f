"""What the mouse and keys do in the picture. Nothing here imports Qt."""
