"""The dispatch part of the extension module."""
