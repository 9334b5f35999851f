"""The dialogs, built from a tool's declaration. They draw with pixbufs alone: GIMP's Python may lack cairo."""
