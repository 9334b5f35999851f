"""A rough selection made into a matte, and the old garment's colour taken out of what surrounds it."""
