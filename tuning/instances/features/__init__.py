"""Instance features, from which a selector picks a configuration."""
