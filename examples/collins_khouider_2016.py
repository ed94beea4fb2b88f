"""Tables 3 and 4 of Collins and Khouider (2016), and the converged answer that they lack.

For each model, it prints the first second with more rain than cloud and the mean rain radius then.
"""

import warmrain as wr

CASES = [  # name, cloud, duration [s], the paper's best (mu_1n, mu_1m)
    ("Polluted", wr.POLLUTED, 2300.0, (0.49997003, 0.49904107)),
    ("Clean", wr.CLEAN, 900.0, (0.482682, 0.229417)),
]

for name, cloud, duration, pair in CASES:
    newborn = wr.ValidityRegion(cloud.radius).newborn_radius(*pair)
    print(f"{name} cloud: the pair {pair} makes raindrops of {newborn * 1e6:.1f} µm")

    models = {
        "Stochastic": wr.Stochastic(*pair, size_ratio=False),  # as in the paper's tables
        "Seifert-Beheng 2001": wr.SeifertBeheng2001(),
        "Bott, 70 bins": wr.Bott(),
    }
    for label, model in models.items():
        run = wr.simulate(model, cloud, duration, dt=1.0)
        seconds = run.conversion_time(0.5, interpolate=False)
        radius = run.at_conversion(0.5, interpolate=False).rain_radius
        print(f"  {label:20} {seconds:5.0f} s {radius * 1e6:6.1f} µm")

    converged = wr.reference(cloud, duration=duration).summary()
    print(f"  {'Converged':20} {converged['t50']:5.0f} s {converged['rain_radius'] * 1e6:6.1f} µm")
