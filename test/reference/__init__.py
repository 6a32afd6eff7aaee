"""Each paper's equations in plain NumPy, in its own symbols and order, with their numbers.

Nothing here imports formation_ros. A comment that starts with "Corrected" marks a place where
the paper's text cannot be followed as it stands; docs/validation.md lists them.
"""
