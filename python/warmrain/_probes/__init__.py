"""Files of cloud probes and disdrometers, read as spectra."""
