"""Readers of paths that other tools wrote, and the `Track` that all of them give."""
