"""Files on disk: finding them, looking inside them, and replacing them safely."""
