!> Kogan (2013), with q in kg kg-1, N in cm-3, and the rates of both per second.
module warmrain_kogan
  use warmrain_breakup, only: breakup_rule, relax_large_rain
  use warmrain_cells, only: cells_t
  use warmrain_coefficients, only: coefficients_t
  use warmrain_constants, only: drop_mass
  use warmrain_kinds, only: dp, wp
  use warmrain_power_laws, only: accretion, autoconversion, find_logarithms, logarithms_t, &
                                 power_law_t, rain_self_collection
  use warmrain_processes, only: breakup_rain_number, self_collection_cloud_number
  use warmrain_settings, only: get_setting, is_on, rule_t, settings_t
  use warmrain_traits, only: kogan_law, prefer_speeds, traits_t
  implicit none
  private
  public :: init_kogan, kogan_coefficients

  type(rule_t), parameter, public :: kogan_rules(*) = [ &
    rule_t("autoconversion_scale", 7.98e10_dp, 0.0_dp, 1.0e14_dp), &
    rule_t("accretion_scale", 8.53_dp, 0.0_dp, 1.0e4_dp), &
    rule_t("self_collection_scale", 205.0_dp, 0.0_dp, 1.0e5_dp), &
    rule_t("newborn_radius", 40.0e-6_dp, 1.0e-5_dp, 2.0e-4_dp, "m"), &
    breakup_rule]

  type, public :: kogan_t
    type(power_law_t) :: autoconversion, accretion, self_collection
    real(wp) :: newborn_mass  !< [kg]
    logical :: breakup
  end type kogan_t

contains

  pure subroutine init_kogan(scheme, settings, traits)
    type(kogan_t), intent(out) :: scheme
    type(settings_t), intent(in) :: settings
    type(traits_t), intent(inout) :: traits
    real(wp) :: scale

    call get_setting(settings, "autoconversion_scale", scale)
    scheme%autoconversion = power_law_t(scale, 4.22_wp, -3.01_wp)  ! qc, Nc
    call get_setting(settings, "accretion_scale", scale)
    scheme%accretion = power_law_t(scale, 1.05_wp, 0.98_wp)  ! qc, qr
    call get_setting(settings, "self_collection_scale", scale)
    scheme%self_collection = power_law_t(scale, 1.55_wp, 0.6_wp)  ! qr, Nr
    call get_setting(settings, "newborn_radius", traits%newborn_radius)
    scheme%newborn_mass = real(drop_mass(traits%newborn_radius), wp)
    traits%has_process(self_collection_cloud_number) = .false.
    traits%has_process(breakup_rain_number) = is_on(settings, "breakup")
    scheme%breakup = is_on(settings, "breakup")
    call prefer_speeds(traits, kogan_law)
  end subroutine init_kogan

  pure subroutine kogan_coefficients(scheme, n, cells, k)
    type(kogan_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    type(logarithms_t) :: ln

    call find_logarithms(n, cells, ln)
    call autoconversion(scheme%autoconversion, scheme%newborn_mass, n, ln, k)
    call accretion(scheme%accretion, n, ln, k)
    call rain_self_collection(scheme%self_collection, n, cells, ln, k)
    if (scheme%breakup) call relax_large_rain(n, cells, k)
  end subroutine kogan_coefficients
end module warmrain_kogan
