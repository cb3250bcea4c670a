"""What is optimised: a function of your own, or a built-in family."""
