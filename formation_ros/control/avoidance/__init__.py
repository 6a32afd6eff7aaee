"""The collision avoidance filter, which follows any law."""
