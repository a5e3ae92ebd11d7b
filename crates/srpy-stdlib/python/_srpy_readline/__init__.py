"""The line editor behind the module readline."""
