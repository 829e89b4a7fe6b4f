"""Following a bright or dark spot."""
