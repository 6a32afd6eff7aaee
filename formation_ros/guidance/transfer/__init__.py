"""Transfers between formations: planning the least fuel, and flying the plan."""
