"""What every layer shares: errors, array types, validated settings, registries and caches."""
