"""The recipe that makes the weights: its examples, its losses and its loop."""
