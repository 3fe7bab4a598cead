"""Everything that is laid out: the sidebar, the menus and the Properties editor."""
