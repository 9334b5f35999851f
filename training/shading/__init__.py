"""Examples and training for the network that separates shading from an all-over pattern."""
