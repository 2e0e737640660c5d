"""Filters, spectra and plotting that the lab tools share."""
