"""What FIX's fields mean in the light of others. Each column is restated under its own name."""
