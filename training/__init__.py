"""Training the fold network. See docs/methods.md."""
