"""F-curves as plain arrays."""
