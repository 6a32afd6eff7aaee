"""What runs nodes in a process. It knows no role."""
