"""Many runs: seeds, workers, storage and scores."""
