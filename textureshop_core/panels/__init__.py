"""A garment's sewn panels: where they are, and how the grain runs in each."""
