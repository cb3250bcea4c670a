"""Many runs: seeds, workers and storage."""

from ..storage.places import SHIPPED

__path__ += [str(SHIPPED / "notebooks" / "beyond")]  # `peers` lies beside the notebook of that name
