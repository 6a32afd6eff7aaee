"""The `hill`, `gamma` and `sigma` laws of Hogan and Schaub."""
