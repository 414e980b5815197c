"""The networks and their weights: from conditioned leads to beats, P waves and lead states."""
