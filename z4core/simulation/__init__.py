"""Circuits in, answers out."""
