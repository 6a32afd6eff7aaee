"""Readers of TLE, OMM, OEM, OPM, SP3 and STK ephemeris files."""

KEYS = ("tle", "omm", "oem", "opm", "sp3", "stk")  # By which a scenario names such a file
