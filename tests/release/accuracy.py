"""The accuracy that each release's manual states, which is all that its approximations keep."""

from release.records import ANY_NUMBER, Tolerance

# From docs/physics.md: the errors of a step at the default tolerance, in the rain as a share of all
# the water, and in the mean rain radius.
STEP = {"0.1.0": (0.004, 0.035), "0.2.0": (0.01, 0.05)}

# From docs/physics.md: the error of the average over the variance within a cloud.
VARIANCE = {"power law": Tolerance(0.01), "calibrated": Tolerance(0.05)}

# From docs/column.md, by the names of the results in Python and in files [kg m-2]. Nothing is
# stated of the other results, so only their names, shapes and units are held.
CLOUD_PATH, RAIN_PATH = Tolerance(0.02), Tolerance(0.1, 1e-4)
COLUMN = {
    r"cloud_water_path(_kg_m2)?": CLOUD_PATH,
    r"(rain_water_path|rain_fallen|rain_entered)(_kg_m2)?": RAIN_PATH,
    r"(nc|nr|qc|qr|cloud_radius|rain_radius|rain_fraction|rain_rate|water)(_.*)?": ANY_NUMBER,
    r"cloud_fallen.*|cloud_renewed.*|errors?|error_estimate|.*_error|process_rates": ANY_NUMBER,
}

# The Fortran and C hosts end the label of an approximate result with its kind.
HOSTS = {
    r".* cloud path": CLOUD_PATH,
    r".* rain amounts": RAIN_PATH,
    r".* fallen too": Tolerance(0.25),  # enough to tell the droplets, drops and water apart
    r".* stepped": Tolerance(STEP["0.2.0"][0]),
    r".* with variance": Tolerance(2 * VARIANCE["power law"].relative),  # both sides have an error
}
