"""Ranks, tables and plots, all from data frames."""
