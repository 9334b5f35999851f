"""Generated cloth and objects whose shape is known, for measuring accuracy and for training the fold network."""
