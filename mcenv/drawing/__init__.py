"""Showing a scenario and an allocation, as a picture or as text."""
