"""Proof that a polyline is valid, against the world's true geometry and never the search's samples or caches."""
