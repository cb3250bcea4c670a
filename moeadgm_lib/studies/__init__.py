"""Many runs: seeds, workers and storage."""
