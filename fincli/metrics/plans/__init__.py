"""How formulas become plans, for the measures that work alike."""
