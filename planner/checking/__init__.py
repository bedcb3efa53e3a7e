"""From a path that any tool wrote to the verdict on it."""
