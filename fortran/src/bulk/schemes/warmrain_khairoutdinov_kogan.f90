!> Khairoutdinov and Kogan (2000), with q in kg kg-1, Nc in cm-3 and rates in kg kg-1 s-1.
module warmrain_khairoutdinov_kogan
  use warmrain_breakup, only: breakup_rule, p3_breakup
  use warmrain_cells, only: cells_t
  use warmrain_coefficients, only: coefficients_t
  use warmrain_constants, only: drop_mass
  use warmrain_kinds, only: dp, wp
  use warmrain_power_laws, only: accretion, accretion_law_t, autoconversion, autoconversion_law_t, &
                                 find_logarithms, logarithms_t
  use warmrain_processes, only: breakup_rain_number, self_collection_cloud_number
  use warmrain_settings, only: get_setting, is_on, rule_t, settings_t
  use warmrain_traits, only: prefer_evaporation, prefer_speeds, pumas_evaporation, pumas_law, &
                             traits_t
  implicit none
  private
  public :: init_khairoutdinov_kogan, khairoutdinov_kogan_coefficients

  !> The defaults are the paper's. Hosts tune them, and add a self-collection of rain, -dNr/dt =
  !> k_rr Nr Lr.
  type(rule_t), parameter, public :: khairoutdinov_kogan_rules(*) = [ &
    rule_t("autoconversion_scale", 1350.0_dp, 0.0_dp, 1.0e6_dp), &
    rule_t("autoconversion_water_exponent", 2.47_dp, 1.0_dp, 5.0_dp), &
    rule_t("autoconversion_number_exponent", -1.79_dp, -4.0_dp, 0.0_dp), &
    rule_t("accretion_scale", 67.0_dp, 0.0_dp, 1.0e5_dp), &
    rule_t("accretion_exponent", 1.15_dp, 0.9_dp, 2.0_dp), &
    rule_t("newborn_radius", 25.0e-6_dp, 1.0e-5_dp, 2.0e-4_dp, "m"), &
    rule_t("k_rr", 0.0_dp, 0.0_dp, 1.0e4_dp, "m3 kg-1 s-1"), &
    breakup_rule]

  type, public :: khairoutdinov_kogan_t
    type(autoconversion_law_t) :: autoconversion  !< eq. 29
    type(accretion_law_t) :: accretion  !< eq. 33
    real(wp) :: newborn_mass  !< [kg]
    real(wp) :: k_rr  !< [m3 kg-1 s-1]
    logical :: breakup
  end type khairoutdinov_kogan_t

contains

  pure subroutine init_khairoutdinov_kogan(scheme, settings, traits)
    type(khairoutdinov_kogan_t), intent(out) :: scheme
    type(settings_t), intent(in) :: settings
    type(traits_t), intent(inout) :: traits

    call get_setting(settings, "autoconversion_scale", scheme%autoconversion%scale)
    call get_setting(settings, "autoconversion_water_exponent", scheme%autoconversion%qc_exponent)
    call get_setting(settings, "autoconversion_number_exponent", scheme%autoconversion%nc_exponent)
    call get_setting(settings, "accretion_scale", scheme%accretion%scale)
    call get_setting(settings, "accretion_exponent", scheme%accretion%qc_exponent)
    call get_setting(settings, "accretion_exponent", scheme%accretion%qr_exponent)
    call get_setting(settings, "k_rr", scheme%k_rr)
    scheme%breakup = is_on(settings, "breakup")
    call get_setting(settings, "newborn_radius", traits%newborn_radius)
    scheme%newborn_mass = real(drop_mass(traits%newborn_radius), wp)
    traits%has_process(self_collection_cloud_number) = .false.
    traits%has_process(breakup_rain_number) = scheme%breakup
    call prefer_speeds(traits, pumas_law)
    call prefer_evaporation(traits, pumas_evaporation)
  end subroutine init_khairoutdinov_kogan

  pure subroutine khairoutdinov_kogan_coefficients(scheme, n, cells, k)
    type(khairoutdinov_kogan_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    type(logarithms_t) :: ln

    call find_logarithms(n, cells, ln)
    call autoconversion(scheme%autoconversion, scheme%newborn_mass, n, ln, k)
    call accretion(scheme%accretion, n, ln, k)
    k%rain_loss(:n) = scheme%k_rr
    if (scheme%breakup) call p3_breakup(n, cells, k)
  end subroutine khairoutdinov_kogan_coefficients
end module warmrain_khairoutdinov_kogan
