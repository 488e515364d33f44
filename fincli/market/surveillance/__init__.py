"""Patterns of abuse in order events: a file for each rule."""
