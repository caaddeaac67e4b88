"""From physical bits back to logical ones."""
