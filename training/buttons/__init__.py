"""Generated cloth with buttons sewn on, and the training of the network that finds them."""
