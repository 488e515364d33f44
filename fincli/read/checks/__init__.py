"""Evidence that data which can be read would give a plausible wrong answer."""
