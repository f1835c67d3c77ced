"""Solving one site, with an answer that explains itself."""
