"""Retexturing a whole catalogue: many photos times many fabrics.

`plan` turns the arguments into one job for each output picture. `runner` groups the jobs by photo, and sends each group
to a worker as a `task`. `records` tells which pictures are up to date, so that a batch can resume.
"""
