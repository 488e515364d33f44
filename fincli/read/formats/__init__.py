"""Bytes as named columns: a file for each format."""
