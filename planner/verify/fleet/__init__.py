"""The proof for vehicles in time: each alone, then among zones that come and go, traffic, and one another."""
