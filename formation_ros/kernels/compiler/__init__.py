"""Turns a kernel into machine code, and keeps that on disk."""
