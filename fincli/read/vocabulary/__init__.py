"""What the reader speaks of: roles, layouts, settings and limits."""
