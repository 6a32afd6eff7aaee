"""The `impulsive` law: relative orbital elements kept in a deadband by a few burns."""
