"""From a kernel to a calibrated scheme."""

import sys
from typing import Any, Literal, overload

from ..._base.checks import number, switch
from ..._base.drops import NU_RANGE
from ..._base.errors import require, warn
from ..._base.progress import BAR_FORMAT, in_threads, part, reported_to
from ..._base.version import __version__
from ..._bulk.calibrated import Calibrated
from ..._bulk.register import make_scheme
from ..._bulk.scheme import Scheme
from ..._bulk.triple_moment import TripleMoment
from ..._runs.reference import quick_reference
from ..._runs.shaft_run import SHAFT_SUMMARY
from ...kernels import Kernel, Turbulent, _kernel_or_default
from ..score import Trial, draw_trials, score_trial, statistics
from ..shaft_score import (
    ShaftScore,
    ShaftTrial,
    draw_shafts,
    quick_shaft,
    score_shaft,
    shaft_statistics,
)
from .domain import Domain
from .training import Effort, effort_for, solve_cases

_NU_OF_TRIPLE = -0.9, 5.0  # of the gamma clouds among its training cases
_CHECK_SEED = 2016
_POOR_T50, _POOR_RAIN = 0.06, 0.15  # warn beyond this worst error in t50, or median error in rain


@overload
def calibrate(
    kernel: Kernel,
    nu: float | tuple[float, float] = ...,
    *,
    triple: Literal[False] = ...,
    max_dissipation: float = ...,
    progress: bool = ...,
    report: bool = ...,
) -> Calibrated: ...
@overload
def calibrate(
    kernel: Kernel,
    *,
    triple: Literal[True],
    max_dissipation: float = ...,
    progress: bool = ...,
    report: bool = ...,
) -> TripleMoment: ...
def calibrate(
    kernel: Kernel,
    nu: float | tuple[float, float] = 0.0,
    *,
    triple: bool = False,
    max_dissipation: float = 0.0,
    progress: bool = True,
    report: bool = True,
) -> Calibrated | TripleMoment:
    """Fit a scheme's collisions, fall speeds and evaporation to the bin solver.

    The fit takes boxes, rain shafts, updraughts and falling slabs of rain. On two cores it takes
    about three minutes for one `nu`, eight for a range, and twelve for `TripleMoment`.

    Args:
        kernel: Any from `warmrain.kernels`, `Custom` included.
        nu: The shape of the droplets' gamma distribution in mass, from -0.9 to 30, or the
            `(lowest, highest)` of a range to cover.
        triple: Whether to fit `TripleMoment`, which takes no `nu`, in place of `Calibrated`.
        max_dissipation: With a `Turbulent` kernel, cover all rates from 0 to this, cell by cell
            [m2 s-3]. It lies between the kernel's own and 1; 0 fits the kernel's own alone.
        progress: Whether to show a bar on standard error.
        report: Whether to print the skill there after the bar; only with `progress`.

    Returns:
        The scheme, which its `save` keeps. Its `skill` is measured on clouds and shafts that it was
        not fitted to.

    Raises:
        ValueError: For an argument out of range, or a kernel that makes no rain.
        ImportError: Without the `fit` extra.

    Warns:
        WarmrainWarning: If t50 is over 6 % off at worst, or the rain fallen over 15 % in the
            median.

    Example:
        >>> import warmrain as wr
        >>> scheme = wr.calibrate(wr.kernels.Golovin(), nu=2.0, progress=False)
        >>> sorted(scheme.skill["t50"])
        ['median', 'worst']
        >>> scheme.save("golovin.txt")
        >>> wr.Calibrated.load("golovin.txt").nu
        2.0
    """
    domain = _domain(_kernel_or_default(kernel), nu, max_dissipation, switch("triple", triple))
    require("jax", "fit")
    tqdm = require("tqdm.auto", "fit").tqdm
    options = {"bar_format": BAR_FORMAT, "disable": not progress, "leave": False}
    with tqdm(total=1.0, desc="calibrating", **options) as bar, reported_to(bar):
        scheme = fit_and_score(domain, effort_for(domain))
    skill = scheme.skill
    if progress and report:
        for name, errors in skill.items():
            line = f"{name:>16} error: median {errors['median']:.1%}, worst {errors['worst']:.1%}"
            print(line, file=sys.stderr)
    if (worst := skill["t50"]["worst"]) > _POOR_T50:
        warn(f"the closure fits this kernel poorly: t50 is up to {worst:.0%} off on new clouds")
    if (median := skill.get("rain_fallen", {}).get("median", 0)) > _POOR_RAIN:
        warn(f"the closure fits this kernel poorly: the rain of new shafts is {median:.0%} off")
    return scheme


def _domain(kernel: Kernel, nu: Any, max_dissipation: float, triple: bool) -> Domain:
    if triple and not (isinstance(nu, int | float) and nu == 0):
        raise ValueError(f"nu is {nu!r:.40}, but TripleMoment takes none; leave it out")
    nu = _NU_OF_TRIPLE if triple else nu
    ends = nu if isinstance(nu, tuple | list) and len(nu) == 2 else (nu, nu)
    lowest = number("nu", ends[0], NU_RANGE[0], 30)
    highest = number("the highest nu", ends[1], lowest, 30)
    max_dissipation = number("max_dissipation", max_dissipation, 0, 1)
    if max_dissipation:
        if not isinstance(kernel, Turbulent):
            raise ValueError("max_dissipation needs a Turbulent kernel")
        number("max_dissipation", max_dissipation, max(kernel.dissipation, 1e-6), 1)
    return Domain(kernel, (lowest, highest), max_dissipation, triple)


def fit_and_score(domain: Domain, effort: Effort) -> Calibrated | TripleMoment:
    """Solve the training cases, fit the closure to them, and record its skill on new cases."""
    from .fitting import Fit  # here, since it imports JAX

    with part(0.2):
        fit = Fit(domain, solve_cases(domain, effort.rounds), effort.batch)
    with part(0.95):
        fit.search(effort.steps, effort.further_steps)
    title = repr(domain.kernel)
    if domain.max_dissipation:
        title = "Turbulent, at any dissipation rate up to max_dissipation"
    comments = [f"made by warmrain {__version__} for the kernel", title]
    for name, errors in _skill(domain, fit.scheme(), effort).items():
        median, worst = (min(errors[key], 1e3) for key in ("median", "worst"))
        comments.append(f"skill {name} median {median:.4f} worst {worst:.4f}")
    return fit.scheme(comments)


def _skill(
    domain: Domain, fitted: Calibrated | TripleMoment, effort: Effort
) -> dict[str, dict[str, float]]:
    def made_for(kernel: Kernel, nu: float) -> dict[str, Scheme]:
        return {"": make_scheme(fitted._name, kernel=kernel, nu=nu, calibration=fitted.calibration)}

    def kernel_at(share: float) -> Kernel:
        return domain.kernel_at(share * domain.max_dissipation)

    def in_box(trial: Trial) -> dict[str, float]:
        return score_trial(trial, made_for(trial.kernel, trial.nu), quick_reference)[""]

    def in_shaft(trial: ShaftTrial) -> ShaftScore:
        return score_shaft(trial, made_for(trial.kernel, trial.shaft.nu), quick_shaft)

    clouds = draw_trials(effort.checks, effort.checks // 2, domain.nu, kernel_at, _CHECK_SEED)
    with part(0.5):
        skill = statistics(clouds, list(in_threads(in_box, clouds)))
    shafts = draw_shafts(effort.checks, domain.nu, kernel_at, _CHECK_SEED)
    in_shafts = shaft_statistics(list(in_threads(in_shaft, shafts)), "")
    return skill | {name: errors for name, errors in in_shafts.items() if name in SHAFT_SUMMARY}
