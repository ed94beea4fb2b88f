!> The host's terms: what it may say of each cell beside the four moments.
module warmrain_host_terms
  use warmrain_kinds, only: wp
  use warmrain_spectrum_shapes, only: highest_nu, lowest_nu
  use warmrain_turbulence, only: max_dissipation
  implicit none
  private

  !> Positions in `terms`. The three from `tuning` on are a scheme's own numbers: the jump process's
  !> perturbation, or a per-cell setting's distance below its upper bound.
  integer, parameter, public :: density = 1, thickness = 2, cloud_fraction = 3, &
                                precipitation_fraction = 4, relative_variance = 5, nu = 6, &
                                dissipation = 7, tuning = 8
  integer, parameter, public :: tunings = 3, term_count = tuning + tunings - 1

  real(wp), parameter, public :: max_variance = 10
  real(wp), parameter, public :: least_fraction = 1.0e-4_wp  !< of cloud or of precipitation

  type, public :: term_t
    character(len=24) :: name
    character(len=8) :: units
    real(wp) :: accepted(2)  !< a cell beyond this range is an error; |lower| <= upper
    real(wp) :: held(2)      !< an accepted value is held to this range
    real(wp) :: default      !< unless the scheme has its own
    character(len=48) :: needs = ""  !< the kind of scheme that takes it, if not all do
  end type term_t

  type(term_t), parameter :: perturbation = &
    term_t("perturbation", "", [-10, 10], [-10, 10], 0, "the calibrated scheme")

  type(term_t), parameter, public :: terms(term_count) = [ &
    term_t("density", "kg/m3", [1.0e-20_wp, 100.0_wp], [1.0e-20_wp, 100.0_wp], 1), &
    term_t("thickness", "m", [1.0e-6_wp, 1.0e9_wp], [1.0e-6_wp, 1.0e9_wp], 1), &
    term_t("cloud_fraction", "", [-0.01_wp, 1.01_wp], [least_fraction, 1.0_wp], 1), &
    term_t("precipitation_fraction", "", [-0.01_wp, 1.01_wp], [least_fraction, 1.0_wp], 1), &
    term_t("relative_variance", "", [0.0_wp, 1.0e6_wp], [0.0_wp, max_variance], 0), &
    term_t("nu", "", [-0.999999_wp, 1.0e6_wp], real([lowest_nu, highest_nu], wp), 1, &
           "a scheme that has that setting"), &
    term_t("dissipation", "m2/s3", [-1.0e-6_wp, 10.0_wp], [0.0_wp, real(max_dissipation, wp)], 0, &
           "a scheme with the turbulent kernel"), &
    perturbation, perturbation, perturbation]
end module warmrain_host_terms
