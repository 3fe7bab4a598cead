"""The data that passes between the reader, the planners and the writer."""
