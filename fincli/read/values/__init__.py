"""Cells as typed values: numbers, codes and times."""
