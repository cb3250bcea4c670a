"""What is optimised, and the readers of instance files."""
