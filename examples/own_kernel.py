"""Calibrate the closure on a kernel of your own, and check it. Needs the fit extra."""

import warmrain as wr


def smooth_polynomial(x, y):
    """Quadratic for droplets and linear for drops [m3/s], for masses in kg."""
    return 6e9 * (x**2 + y**2) / (1 + 1e9 * (x + y))


kernel = wr.kernels.Custom(smooth_polynomial)
scheme = wr.calibrate(kernel, nu=1.0)
scheme.save("smooth_polynomial.txt", force=True)

for radius in (11e-6, 14e-6, 19e-6):
    cloud = wr.Cloud(lwc=1e-3, radius=radius, nu=1.0)
    t50 = wr.simulate(scheme, cloud, duration=6000.0).conversion_time(0.5)
    truth = wr.reference(cloud, kernel, duration=1.1 * t50).conversion_time(0.5)
    print(f"{radius * 1e6:.1f} µm: t50 = {t50:.0f} s, against {truth:.0f} s")
