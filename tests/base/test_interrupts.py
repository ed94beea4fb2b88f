"""Long work goes to Fortran in pieces, which change no result and let a signal through."""

import os
import pty
import signal
import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest

import warmrain as wr
from warmrain._base import progress
from warmrain._bin import bott as _bott
from warmrain._bulk import scheme as _scheme
from warmrain._bulk import scheme_core
from warmrain._runs import box_drivers

CELLS = 1000
# Each would stay in Fortran for minutes if it were one call.
ENDLESS = {
    "boxes": "wr.simulate(wr.Calibrated(), [wr.CLEAN] * 9000, 1e5, 0.01, output_every=10**7)",
    "host boxes": "wr.simulate(wr.Calibrated(), [wr.CLEAN] * 900, 1e5, 0.01, output_every=10**7,"
    " method='host')",
    "bott": "wr.simulate(wr.Bott(), wr.CLEAN, 1e4, 0.001, output_every=10**7)",
    "cubic": "wr.simulate(wr.Bott(wr.kernels.Hall(), 'cubic', 64), wr.CLEAN, 5e4, 5e4)",
    "step": "wr.Calibrated(step_tolerance=1e-6).step(wr.State(1e8, 0, [1e-3] * 9_000_000, 0), 1e4)",
    "bulk updraught": "wr.simulate(wr.Kogan2013(), wr.Updraught(), 5e3, 0.001, output_every=10**6)",
    "bin updraught": "wr.simulate(wr.Bott(), wr.Updraught(), 5e3, 0.1, output_every=50_000)",
    "threads": "list(in_threads(lambda _: wr.simulate(wr.Bott(), wr.CLEAN, 1e4, 0.001,"
    " output_every=10**7), range(4)))",
}
SLOW_CASE = """\
duration_s = 2000
dt_s = 0.001
clouds = ["clean"]
schemes = ["bott"]
output.interval_s = 2000
"""


@pytest.fixture
def in_small_pieces(monkeypatch):
    def shrink():
        monkeypatch.setattr(_scheme, "RATES_AT_ONCE", 77)
        monkeypatch.setattr(scheme_core, "_STEPS_AT_ONCE", 77)
        monkeypatch.setattr(box_drivers, "_BOXES_AT_ONCE", 5)
        monkeypatch.setattr(_bott, "_PAIRS_AT_ONCE", 20_000)

    return shrink


def field():
    rng = np.random.default_rng(3)
    qc, qr = rng.uniform(0, 2e-3, (2, 10, CELLS // 10))
    return wr.State(rng.uniform(3e7, 3e8, qc.shape), qr / 1e-8, qc, qr)


def all_results():
    state, scheme = field(), wr.Calibrated()
    jumps = wr.JumpProcess(0.5, 600).start(np.arange(CELLS).reshape(state.shape))
    inputs = {"density": 0.5 + 300 * state.qc, "perturbation": jumps}
    after, rates = scheme.step(state, 60, return_rates=True, **inputs)
    results = [*after, *rates.accretion, *scheme.tendencies(state, **inputs)]
    results += [*scheme.process_rates(state, **inputs).autoconversion]
    results += vars(scheme.parameters(state, **inputs)).values()
    sweep = wr.Stochastic(0.49997, np.linspace(0.4985, 0.499, 12))
    for method in ("ab3", "host"):
        run = wr.simulate(sweep, wr.POLLUTED, 200, output_every=4, method=method)
        results += run.nc, run.nr, run.qc, run.qr
    return [*results, *wr.simulate(wr.Bott(), wr.CLEAN, 20).process_rates().accretion]


def test_pieces_give_the_same_bits(in_small_pieces):
    whole = all_results()
    in_small_pieces()
    for piecewise, expected in zip(all_results(), whole, strict=True):
        np.testing.assert_array_equal(piecewise, expected)


@pytest.mark.parametrize("flux", ["linear", "cubic"])
def test_a_bin_run_of_many_legs_matches_one_of_single_steps(flux):
    solver, clouds = wr.Bott(None, flux, 8, bins=400), [wr.CLEAN, wr.POLLUTED] * 2
    long, short = (wr.simulate(solver, clouds, 300, 2, output_every=n) for n in (150, 1))
    np.testing.assert_array_equal(long.water[-1], short.water[-1])


def test_pieces_report_what_one_call_would(in_small_pieces):
    in_small_pieces()
    scheme, state = wr.Calibrated(), field()
    state.nc[:5] = 100.0  # some pieces have only such cells, but the whole call has not
    scheme.step(state, 1.0)
    state.qc[1, 2] = np.nan
    with pytest.warns(wr.WarmrainWarning, match=r"index \(1, 2\), qc is NaN"):
        scheme.tendencies(state)
    state.qr[7, 3] = state.qr[9, 0] = 2.0
    with pytest.raises(ValueError, match=r"index \(7, 3\), qr"):
        scheme.step(state, 1.0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scheme.step(wr.State(np.full(CELLS, 100.0), 0, 1e-3, 0), 1800.0)
    assert ["not per cm3" in str(warning.message) for warning in caught] == [True]


@pytest.mark.parametrize("work", ENDLESS.values(), ids=ENDLESS)
def test_ctrl_c_stops_the_work(work):
    """The signal comes once the process has computed for a while, so from within Fortran."""
    program = f"""
import signal, warmrain as wr
from warmrain._base.progress import in_threads
signal.signal(signal.SIGVTALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_VIRTUAL, 0.6)
{work}
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=30)
    assert done.stderr.rstrip().endswith(b"KeyboardInterrupt")


def test_a_long_command_shows_a_bar_and_leaves_nothing_when_terminated(tmp_path):
    (tmp_path / "slow.toml").write_text(SLOW_CASE)
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "warmrain", "run", tmp_path / "slow.toml"]
    with subprocess.Popen(command, stderr=terminal) as child, open(screen, "rb", 0) as shown:
        os.close(terminal)
        text = b""
        while b"%|" not in text:
            text += shown.read(1000)
        child.send_signal(signal.SIGTERM)
        assert child.wait(30) == 130
    assert b"running" in text
    assert os.listdir(tmp_path) == ["slow.toml"]


def test_the_parts_of_any_work_add_up_to_the_whole():
    shares, lock = [], threading.Lock()

    def report(share):
        with lock:
            shares.append(share)

    with progress._within(progress._Part(1.0, report)):
        for cloud in progress.tracked([wr.CLEAN, wr.Cloud(2e-3, 18e-6)]):
            with progress.part(0.7):
                wr.reference(cloud, duration=300)
            list(progress.in_threads(lambda c: wr.simulate(wr.Bott(), c, 30), [cloud] * 3))
    assert sum(shares) == pytest.approx(1)
    assert min(shares) >= 0
    assert np.count_nonzero(shares) > 100
