"""Trains the published methods on equal budgets, scores them, and writes tables and plots."""
