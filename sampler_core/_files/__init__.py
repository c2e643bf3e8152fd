"""Problems as TOML and runs as ``.npz``. docs/formats.md describes both."""
