"""A file for each measure: plans over batches, with no I/O and no printing."""
