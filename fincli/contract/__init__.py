"""What every layer shares: batches, their clock, and what a run has to say."""
