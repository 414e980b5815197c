"""Makes ECG whose every wave is known: for training, for the demo and for tests."""
