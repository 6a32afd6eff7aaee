"""The `output_feedback` law of Wong, Pan and Kapila."""
