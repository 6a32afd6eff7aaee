"""Along-track control by attitude alone."""
