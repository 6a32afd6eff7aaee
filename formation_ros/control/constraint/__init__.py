"""The `constraint` and `sliding` laws, both built on the Udwadia-Kalaba equation."""
