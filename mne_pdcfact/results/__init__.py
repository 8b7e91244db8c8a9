"""Containers, masks and files."""
