"""Registering the plug-in with GIMP, and checking that it works."""
