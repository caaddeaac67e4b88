"""From logical Cliffords to layers."""
