"""The same motion on few keys. docs/fitter.md explains the search."""
