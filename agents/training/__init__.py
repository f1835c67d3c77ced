"""Training and its run folders. Only this folder imports torch."""
