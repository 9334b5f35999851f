"""Near-regular textures (Liu, Lin and Hays, "Near-Regular Texture Analysis and Manipulation")."""
