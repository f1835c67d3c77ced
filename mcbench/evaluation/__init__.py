"""Planning an evaluation, scoring it, storing it, and its statistics."""
