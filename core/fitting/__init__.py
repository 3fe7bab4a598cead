"""The one fitter: from a sampled motion to few, editable keys. See docs/architecture.md."""
