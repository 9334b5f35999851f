"""Retexturing a whole catalogue: many photos times many fabrics."""
