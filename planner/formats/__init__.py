"""Outside formats, each with its reader and writer. They deal in plain geometry, and know no scenario or result."""
