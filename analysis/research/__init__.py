"""What makes and scores the model. An analysis needs none of it."""
