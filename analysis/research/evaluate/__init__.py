"""EC57-style scoring against annotated databases."""
