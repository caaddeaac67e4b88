"""Preparation, syndrome rounds and the other gadgets around the layers."""
