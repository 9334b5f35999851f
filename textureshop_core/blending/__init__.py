"""Manke and Wünsche's synthesis from several exemplars, flat and solid."""
