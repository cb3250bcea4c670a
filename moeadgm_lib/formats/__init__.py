"""Readers of instance files, tables and fronts."""
