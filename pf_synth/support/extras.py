"""The libraries that only some formats and results need."""

from importlib import import_module


def require(module: str, extra: str, purpose: str) -> None:
    """Say which extra to install, unless `module` can be imported."""
    try:
        import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the {extra} extra: pip install 'pf-synth[{extra}]'"
        ) from error
