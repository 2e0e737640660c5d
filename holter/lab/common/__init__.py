"""Settings, filters, spectra and plotting that the lab tools share."""
