"""Following one chosen target by correlation."""
