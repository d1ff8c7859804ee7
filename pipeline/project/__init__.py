"""The project file: its model, defaults and error messages."""
