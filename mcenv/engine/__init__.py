"""The rules of an episode, which the environments and the agents share."""
