"""Read the screens that a display shows in a video."""
