"""Who calls the function: this process, our own processes, or an executor."""
