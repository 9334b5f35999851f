"""python3 -m install: sets Textureshop up from this folder, with the standard library alone."""
