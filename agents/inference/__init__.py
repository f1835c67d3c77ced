"""Running an agent as compiled code, without torch."""
