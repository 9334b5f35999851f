"""The part of Textureshop that runs inside GIMP. It imports the standard library and `gi`, never the core."""
