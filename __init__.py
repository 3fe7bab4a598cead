"""Respin: change how a rotation is stored without changing how it moves."""

__version__ = "0.2.0"


# The add-on is imported late so that `respin.core` loads where there is no Blender.
def register() -> None:
    from .addon import ui

    ui.register()


def unregister() -> None:
    from .addon import ui

    ui.unregister()
