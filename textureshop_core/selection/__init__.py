"""Selecting a garment by clicks, or with none."""
