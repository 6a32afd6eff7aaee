"""Errors, settings, units, text files and users' classes."""
