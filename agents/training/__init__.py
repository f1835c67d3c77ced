"""Training and its run folders. torch is imported only when a run computes."""
