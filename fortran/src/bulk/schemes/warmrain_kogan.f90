!> Kogan (2013). With q in kg kg-1, N in cm-3 and time in s, the paper's rates are
!>
!>     autoconversion         dqr/dt = 7.98e10 qc**4.22 Nc**(-3.01)
!>     accretion              dqr/dt = 8.53 qc**1.05 qr**0.98
!>     rain self-collection  -dNr/dt = 205 qr**1.55 Nr**0.6
!>
!> warmrain_power_laws turns each into its coefficient. Droplets do not collect each other, and are
!> lost in proportion to the cloud water. Autoconversion makes raindrops of newborn_radius. The
!> paper's fall speeds are in warmrain_host_speeds, and its evaporation in warmrain_rain_spectra.
module warmrain_kogan
  use warmrain_breakup, only: breakup_rule, p3_breakup
  use warmrain_cells, only: cells_t
  use warmrain_coefficients, only: coefficients_t
  use warmrain_constants, only: drop_mass
  use warmrain_kinds, only: dp, wp
  use warmrain_power_laws, only: accretion, accretion_law_t, autoconversion, autoconversion_law_t, &
                                 find_logarithms, logarithms_t, rain_self_collection, &
                                 self_collection_law_t
  use warmrain_processes, only: breakup_rain_number, self_collection_cloud_number
  use warmrain_settings, only: get_setting, is_on, rule_t, settings_t
  use warmrain_traits, only: kogan_evaporation, kogan_law, prefer_evaporation, prefer_speeds, &
                             traits_t
  implicit none
  private
  public :: init_kogan, kogan_coefficients

  !> Each setting's name, default, lowest and highest value, and units.
  type(rule_t), parameter, public :: kogan_rules(*) = [ &
    rule_t("autoconversion_scale", 7.98e10_dp, 0.0_dp, 1.0e14_dp), &
    rule_t("accretion_scale", 8.53_dp, 0.0_dp, 1.0e4_dp), &
    rule_t("self_collection_scale", 205.0_dp, 0.0_dp, 1.0e5_dp), &
    rule_t("newborn_radius", 40.0e-6_dp, 1.0e-5_dp, 2.0e-4_dp, "m"), &
    breakup_rule]

  type, public :: kogan_t
    type(autoconversion_law_t) :: autoconversion
    type(accretion_law_t) :: accretion
    type(self_collection_law_t) :: self_collection
    real(wp) :: newborn_mass  !< of a raindrop that autoconversion makes [kg]
    logical :: breakup
  end type kogan_t

contains

  pure subroutine init_kogan(scheme, settings, traits)
    type(kogan_t), intent(out) :: scheme
    type(settings_t), intent(in) :: settings
    type(traits_t), intent(inout) :: traits
    real(wp) :: scale

    call get_setting(settings, "autoconversion_scale", scale)
    scheme%autoconversion = autoconversion_law_t(scale, qc_exponent=4.22_wp, nc_exponent=-3.01_wp)
    call get_setting(settings, "accretion_scale", scale)
    scheme%accretion = accretion_law_t(scale, qc_exponent=1.05_wp, qr_exponent=0.98_wp)
    call get_setting(settings, "self_collection_scale", scale)
    scheme%self_collection = self_collection_law_t(scale, qr_exponent=1.55_wp, nr_exponent=0.6_wp)
    call get_setting(settings, "newborn_radius", traits%newborn_radius)
    scheme%newborn_mass = real(drop_mass(traits%newborn_radius), wp)
    traits%has_process(self_collection_cloud_number) = .false.
    scheme%breakup = is_on(settings, "breakup")
    traits%has_process(breakup_rain_number) = scheme%breakup
    call prefer_speeds(traits, kogan_law)
    call prefer_evaporation(traits, kogan_evaporation)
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
    if (scheme%breakup) call p3_breakup(n, cells, k)
  end subroutine kogan_coefficients
end module warmrain_kogan
