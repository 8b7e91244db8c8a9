"""The stages run in order, once or many times."""
