"""The public databases, as training and scoring both read them."""
