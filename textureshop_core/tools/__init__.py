"""The tools: one declaration and one function each."""
