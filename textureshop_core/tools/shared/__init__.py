"""Declarations and stages that several tools use."""
