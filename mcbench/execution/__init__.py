"""Where tasks run, and their progress."""
