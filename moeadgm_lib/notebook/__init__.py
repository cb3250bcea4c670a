"""What the notebooks stand on: parameters, stored studies, output files, and running them headlessly."""
