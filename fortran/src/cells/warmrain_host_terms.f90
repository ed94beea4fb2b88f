!> The host's terms: what it may say of each cell beside the moments.
module warmrain_host_terms
  use warmrain_kinds, only: wp
  use warmrain_spectrum_shapes, only: highest_nu, lowest_nu
  use warmrain_turbulence, only: max_dissipation
  implicit none
  private

  !> Positions in `terms`.
  integer, parameter, public :: density = 1, thickness = 2, cloud_fraction = 3, &
                                precipitation_fraction = 4, relative_variance = 5, nu = 6, &
                                dissipation = 7
  !> The closures have three parameters, mu_1n, mu_1m and mu_4nc, so two of the terms take three
  !> positions each.
  integer, parameter, public :: mu_count = 3
  !> The jump process's shifts of the calibrated closure's parameters.
  integer, parameter, public :: first_perturbation = dissipation + 1, &
                                last_perturbation = dissipation + mu_count
  !> The stochastic closure's parameters. The host gives the mu's in double precision, and a block
  !> of cells holds their margins: the small distances below their upper bounds.
  integer, parameter, public :: first_mu = last_perturbation + 1, &
                                last_mu = last_perturbation + mu_count
  !> The air outside the cloud, into which rain evaporates. A host gives all three or none.
  integer, parameter, public :: temperature = last_mu + 1, pressure = last_mu + 2, &
                                relative_humidity = last_mu + 3
  !> What a host condenses; see warmrain_condensation.
  integer, parameter, public :: water = last_mu + 4, droplets = last_mu + 5, &
    broadening = last_mu + 6
  integer, parameter, public :: term_count = broadening

  !> A host's columns may reach far above any cloud. So the temperature and the pressure have a
  !> narrower range where a cell holds this much water, which shows a pressure in hPa [kg kg-1].
  real(wp), parameter, public :: some_water = 1.0e-9_wp
  real(wp), parameter, public :: accepted_with_water(2, temperature:pressure) = &
    reshape([150.0_wp, 350.0_wp, 2.0e3_wp, 2.0e5_wp], [2, 2])

  real(wp), parameter, public :: max_variance = 10
  real(wp), parameter, public :: least_fraction = 1.0e-4_wp  !< of cloud or of precipitation

  type, public :: term_t
    character(len=24) :: name
    character(len=24) :: units
    real(wp) :: accepted(2)     !< a cell beyond this range is an error; |lower| <= upper
    real(wp) :: clamp_range(2)  !< an accepted value is clamped to this range, without a warning
    real(wp) :: default         !< unless the scheme has its own
    character(len=48) :: needs = ""  !< the kind of scheme that takes it, if not all do
  end type term_t

  type(term_t), parameter :: perturbation = &
    term_t("perturbation", "", [-10, 10], [-10, 10], 0, "the calibrated scheme")
  !> The scheme itself says which values of a mu it accepts.
  real(wp), parameter :: any_margin(2) = [0.0_wp, huge(1.0_wp)]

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
    perturbation, perturbation, perturbation, &
    term_t("mu_1n", "", any_margin, any_margin, 0, "the stochastic scheme"), &
    term_t("mu_1m", "", any_margin, any_margin, 0, "the stochastic scheme"), &
    term_t("mu_4nc", "", any_margin, any_margin, 0, "the stochastic scheme"), &
    term_t("temperature", "K, not Celsius", [100.0_wp, 3000.0_wp], [180.0_wp, 350.0_wp], 288), &
    term_t("pressure", "Pa, not hPa", [1.0e-9_wp, 2.0e5_wp], [2.0e3_wp, 2.0e5_wp], 1.0e5_wp), &
    term_t("relative_humidity", "a fraction, not per cent", [-0.01_wp, 1.5_wp], &
           [0.0_wp, 1.0_wp], 1), &
    term_t("water", "kg/kg, not g/kg", [-0.1_wp, 0.1_wp], [-0.1_wp, 0.1_wp], 0), &
    term_t("droplets", "", [0.0_wp, 1.0e16_wp], [0.0_wp, 1.0e16_wp], 0), &
    term_t("broadening", "", [0.0_wp, 1.0_wp], [0.0_wp, 1.0_wp], 1)]
end module warmrain_host_terms
