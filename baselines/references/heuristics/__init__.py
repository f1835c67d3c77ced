"""The references that search, and prove nothing."""
