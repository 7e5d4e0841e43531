"""Checking and describing a store, whole or damaged."""
