"""Checks that refit: how an estimate moves with its tuning, its sample and its specification."""
