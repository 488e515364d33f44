"""Files, as vendors and people save them, to the batches that `fincli.stream` describes."""
