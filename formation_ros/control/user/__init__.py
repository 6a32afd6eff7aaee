"""Laws that are a user's own Python class."""
