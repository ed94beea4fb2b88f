import numpy as np
import pytest

import warmrain as wr


def unseen(x, y):
    """Quadratic for droplets and linear for drops, with no jump between them."""
    return 6e9 * (x**2 + y**2) / (1 + 1e9 * (x + y))


def test_a_custom_kernel_from_fit_to_file(tmp_path, capsys):
    kernel = wr.kernels.Custom(unseen)
    scheme = wr.calibrate(kernel, nu=1)
    report = capsys.readouterr().err
    assert "calibrating" in report
    assert f"t50 error: median {scheme.skill['t50']['median']:.1%}" in report

    for cloud in (wr.Cloud(2e-3, 8.5e-6, 1), wr.Cloud(0.5e-3, 13e-6, 1), wr.Cloud(1e-3, 19e-6, 1)):
        t50 = wr.simulate(scheme, cloud, 6 / cloud.lwc).conversion_time()
        assert t50 == pytest.approx(wr.reference(cloud, kernel, 1.2 * t50).conversion_time(), 0.06)

    scheme.save(tmp_path / "mine.txt")
    loaded, state = wr.Calibrated.load(tmp_path / "mine.txt"), wr.State(1e8, 1e4, 1e-3, 1e-4)
    assert (loaded.nu, loaded.skill) == (1, scheme.skill)
    np.testing.assert_array_equal(list(loaded.step(state, 300)), list(scheme.step(state, 300)))
    with pytest.raises(ValueError, match="nu is 2; it must be from 1 to 1"):
        wr.Calibrated.load(tmp_path / "mine.txt", nu=2)


@pytest.mark.parametrize(
    ("kernel", "options", "words"),
    [
        (wr.kernels.Golovin(0), {}, "nothing to fit"),
        (unseen, {}, "Custom"),
        (wr.kernels.Hall(), {"nu": (2, 1)}, "highest nu"),
        (wr.kernels.Hall(), {"nu": float("nan")}, "nu is nan"),
        (wr.kernels.Hall(), {"max_dissipation": 0.1}, "Turbulent"),
    ],
)
def test_bad_input_is_refused(kernel, options, words):
    with pytest.raises(ValueError, match=words):
        wr.calibrate(kernel, progress=False, **options)
