"""Finding and tracking visitors on a fixed camera."""
