"""What can be scored, and its identity."""
