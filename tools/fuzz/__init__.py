"""Random damage that the checksums do not show, to find what crashes, hangs or passes `verify --deep`."""
