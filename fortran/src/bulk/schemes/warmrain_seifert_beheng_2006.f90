!> Seifert and Beheng (2006): the 2001 cloud terms with new constants and a density correction,
!> and rain self-collection that depends on drop size, with breakup.
module warmrain_seifert_beheng_2006
  use warmrain_cells, only: cells_t, lanes, thinnest_air
  use warmrain_coefficients, only: coefficients_t
  use warmrain_constants, only: mass_per_radius_cubed, surface_air_density
  use warmrain_host_terms, only: density
  use warmrain_kinds, only: dp, wp
  use warmrain_power_laws, only: power
  use warmrain_processes, only: breakup_rain_number
  use warmrain_seifert_beheng_2001, only: init_seifert_beheng_2001, &
                                          seifert_beheng_2001_coefficients, seifert_beheng_2001_t
  use warmrain_settings, only: get_setting, is_on, rule_t, settings_t, switch
  use warmrain_traits, only: traits_t
  use warmrain_vector_math, only: exp_array
  implicit none
  private
  public :: init_seifert_beheng_2006, seifert_beheng_2006_coefficients

  type(rule_t), parameter, public :: seifert_beheng_2006_rules(*) = [ &
    rule_t("nu", 1.0_dp, -0.9_dp, 100.0_dp), &
    rule_t("k_c", 4.44e9_dp, 0.0_dp, 1.0e14_dp, "m3 kg-2 s-1"), &
    rule_t("k_r", 5.25_dp, 0.0_dp, 1.0e4_dp, "m3 kg-1 s-1"), &
    rule_t("threshold_mass", 2.6e-10_dp, 1.0e-12_dp, 1.0e-7_dp, "kg"), &
    rule_t("phi_au_scale", 400.0_dp, 0.0_dp, 1.0e5_dp), &
    rule_t("phi_au_exponent", 0.7_dp, 0.1_dp, 2.0_dp), &
    rule_t("phi_ac_offset", 5.0e-5_dp, 1.0e-8_dp, 1.0_dp), &
    rule_t("k_rr", 7.12_dp, 0.0_dp, 1.0e4_dp, "m3 kg-1 s-1"), &
    rule_t("kappa_rr", 60.7_dp, 0.0_dp, 1.0e3_dp, "kg-1/3"), &
    rule_t("self_collection_exponent", -9.0_dp, -20.0_dp, 0.0_dp), &
    rule_t("reference_density", surface_air_density, 0.1_dp, 10.0_dp, "kg m-3"), &
    rule_t("breakup", 1, 0, 1, form=switch), &
    rule_t("breakup_onset_diameter", 0.35e-3_dp, 0.0_dp, 1.0e-2_dp, "m"), &
    rule_t("equilibrium_diameter", 0.9e-3_dp, 1.0e-4_dp, 1.0e-2_dp, "m"), &
    rule_t("k_br", 1000.0_dp, 0.0_dp, 1.0e4_dp, "m-1"), &
    rule_t("kappa_br", 2300.0_dp, 0.0_dp, 5.0e3_dp, "m-1")]

  !> The scheme clamps xr to this range in self-collection and breakup [kg].
  real(wp), parameter :: min_rain_mass = 2.6e-10_wp, max_rain_mass = 5.0e-6_wp

  type, public :: seifert_beheng_2006_t
    type(seifert_beheng_2001_t) :: cloud
    real(wp) :: k_rr      !< [m3 kg-1 s-1]
    real(wp) :: kappa_rr  !< [kg-1/3]
    real(wp) :: self_collection_exponent
    real(wp) :: reference_density  !< [kg m-3]
    logical :: breakup
    real(wp) :: onset_diameter, equilibrium_diameter  !< [m]
    real(wp) :: k_br, kappa_br                        !< [m-1]
  end type seifert_beheng_2006_t

contains

  pure subroutine init_seifert_beheng_2006(scheme, settings, traits)
    type(seifert_beheng_2006_t), intent(out) :: scheme
    type(settings_t), intent(in) :: settings
    type(traits_t), intent(inout) :: traits

    call init_seifert_beheng_2001(scheme%cloud, settings, traits)
    call get_setting(settings, "k_rr", scheme%k_rr)
    call get_setting(settings, "kappa_rr", scheme%kappa_rr)
    call get_setting(settings, "self_collection_exponent", scheme%self_collection_exponent)
    call get_setting(settings, "reference_density", scheme%reference_density)
    scheme%breakup = is_on(settings, "breakup")
    traits%has_process(breakup_rain_number) = scheme%breakup
    call get_setting(settings, "breakup_onset_diameter", scheme%onset_diameter)
    call get_setting(settings, "equilibrium_diameter", scheme%equilibrium_diameter)
    call get_setting(settings, "k_br", scheme%k_br)
    call get_setting(settings, "kappa_br", scheme%kappa_br)
  end subroutine init_seifert_beheng_2006

  pure subroutine seifert_beheng_2006_coefficients(scheme, n, cells, k)
    type(seifert_beheng_2006_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    real(wp) :: xr(lanes), cube_root(lanes)

    call seifert_beheng_2001_coefficients(scheme%cloud, n, cells, k)
    xr(:n) = min(max(cells%xr(:n), min_rain_mass), max_rain_mass)
    call power(n, xr, 1.0_wp/3, cube_root)
    call rain_self_collection(scheme, n, cube_root, k%rain_loss)
    call correct_for_density(scheme, n, cells%host%term(:, density), k)
    if (scheme%breakup) call breakup(scheme, n, cube_root, k%rain_loss, k%breakup)
  end subroutine seifert_beheng_2006_coefficients

  !> The paper's rate (eq. 11) divided by Nr Lr: k_rr (1 + kappa_rr/lambda)**d, where lambda =
  !> (6/xr)**(1/3) and d is self_collection_exponent.
  pure subroutine rain_self_collection(scheme, n, cube_root, coefficient)
    type(seifert_beheng_2006_t), intent(in) :: scheme
    integer, intent(in) :: n
    real(wp), intent(in) :: cube_root(n)     !< of xr [kg1/3]
    real(wp), intent(out) :: coefficient(n)  !< [m3 kg-1 s-1]
    real(wp) :: base(lanes)

    base(:n) = 1 + (scheme%kappa_rr/6**(1.0_wp/3))*cube_root
    call power(n, base, scheme%self_collection_exponent, coefficient)
    coefficient = scheme%k_rr*coefficient
  end subroutine rain_self_collection

  !> Collisions among droplets are multiplied by rho0/rho, and those of raindrops by its square root
  !> (eqs. 4, 7, 9 and 11).
  pure subroutine correct_for_density(scheme, n, air_density, k)
    type(seifert_beheng_2006_t), intent(in) :: scheme
    integer, intent(in) :: n
    real(wp), intent(in) :: air_density(n)  !< [kg m-3]
    type(coefficients_t), intent(inout) :: k
    real(wp) :: density_ratio
    integer :: i

    do i = 1, n
      density_ratio = scheme%reference_density/max(air_density(i), thinnest_air)
      k%autoconversion(i) = k%autoconversion(i)*density_ratio
      k%birth(i) = k%birth(i)*density_ratio
      k%cloud_loss(i) = k%cloud_loss(i)*density_ratio
      k%accretion(i) = k%accretion(i)*sqrt(density_ratio)
      k%rain_loss(i) = k%rain_loss(i)*sqrt(density_ratio)
    end do
  end subroutine correct_for_density

  !> Breakup is Phi_br + 1 times self-collection, from the onset diameter on (eqs. 13 to 15). With D
  !> the diameter of xr, Phi_br is k_br (D - Deq) up to Deq, and exp(kappa_br (D - Deq)) - 1 above.
  pure subroutine breakup(scheme, n, cube_root, self_collection, coefficient)
    type(seifert_beheng_2006_t), intent(in) :: scheme
    integer, intent(in) :: n
    real(wp), intent(in) :: cube_root(n)        !< of xr [kg1/3]
    real(wp), intent(in) :: self_collection(n)  !< [m3 kg-1 s-1]
    real(wp), intent(out) :: coefficient(n)     !< [m3 kg-1 s-1]
    real(wp), parameter :: diameter_per_root = real(2/mass_per_radius_cubed**(1.0_dp/3), wp)
    real(wp) :: diameter(lanes), argument(lanes), exponential(lanes), phi_br, has_set_in
    integer :: i

    diameter(:n) = diameter_per_root*cube_root
    argument(:n) = scheme%kappa_br*max(diameter(:n) - scheme%equilibrium_diameter, 0.0_wp)
    call exp_array(n, argument, exponential)
    do i = 1, n
      phi_br = scheme%k_br*min(diameter(i) - scheme%equilibrium_diameter, 0.0_wp) &
               + (exponential(i) - 1)
      has_set_in = 0.5_wp + sign(0.5_wp, diameter(i) - scheme%onset_diameter)  ! 1 or 0
      coefficient(i) = self_collection(i)*max(phi_br + 1, 0.0_wp)*has_set_in
    end do
  end subroutine breakup
end module warmrain_seifert_beheng_2006
