"""Runs a tool on files or arrays: reads and checks its inputs, and writes what it makes."""
