"""Model-predictive control: a plan within constraints, made anew at every step."""
