"""Whether a sampled feedback loop is stable, for small errors about the leader's orbit."""
