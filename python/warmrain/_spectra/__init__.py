"""Drop spectra: `Cloud` and its kin, and the conversions of other shapes to nu."""
