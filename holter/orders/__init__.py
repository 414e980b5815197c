"""Orders for a recording, and the studies that fulfil them."""
