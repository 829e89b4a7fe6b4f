"""The widgets. A view named like a module of the model shows that module."""
