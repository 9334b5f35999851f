"""Finding a picture's dominant texture, and replacing the rest with it."""
