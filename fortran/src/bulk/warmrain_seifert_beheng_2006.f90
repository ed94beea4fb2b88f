!> Seifert and Beheng (2006): the 2001 cloud terms with new constants and a density correction,
!> and rain self-collection that depends on drop size, with breakup.
module warmrain_seifert_beheng_2006
  use warmrain_cells, only: cells_t, coefficients_t, lanes
  use warmrain_constants, only: mass_per_radius_cubed, surface_air_density
  use warmrain_kinds, only: dp, wp
  use warmrain_seifert_beheng_2001, only: seifert_beheng_2001, seifert_beheng_2001_coefficients, &
                                          seifert_beheng_2001_t
  use warmrain_settings, only: rule_t
  use warmrain_vector_math, only: exp_array, log_array
  implicit none
  private
  public :: seifert_beheng_2006, seifert_beheng_2006_coefficients

  type(rule_t), parameter, public :: seifert_beheng_2006_rules(*) = [ &
    rule_t("nu", 1.0_dp, -0.9_dp, 100.0_dp), &
    rule_t("k_c", 4.44e9_dp, 0.0_dp, 1.0e14_dp), &
    rule_t("k_r", 5.25_dp, 0.0_dp, 1.0e4_dp), &
    rule_t("threshold_mass", 2.6e-10_dp, 1.0e-12_dp, 1.0e-7_dp), &
    rule_t("phi_au_scale", 400.0_dp, 0.0_dp, 1.0e5_dp), &
    rule_t("phi_au_exponent", 0.7_dp, 0.1_dp, 2.0_dp), &
    rule_t("phi_ac_offset", 5.0e-5_dp, 1.0e-8_dp, 1.0_dp), &
    rule_t("k_rr", 7.12_dp, 0.0_dp, 1.0e4_dp), &
    rule_t("kappa_rr", 60.7_dp, 0.0_dp, 1.0e3_dp), &
    rule_t("self_collection_exponent", -9.0_dp, -20.0_dp, 0.0_dp), &
    rule_t("reference_density", surface_air_density, 0.1_dp, 10.0_dp), &
    rule_t("breakup", 1.0_dp, 0.0_dp, 1.0_dp, .true.), &
    rule_t("breakup_onset_diameter", 0.35e-3_dp, 0.0_dp, 1.0e-2_dp), &
    rule_t("equilibrium_diameter", 0.9e-3_dp, 1.0e-4_dp, 1.0e-2_dp), &
    rule_t("k_br", 1000.0_dp, 0.0_dp, 1.0e4_dp), &
    rule_t("kappa_br", 2300.0_dp, 0.0_dp, 5.0e3_dp)]

  real(wp), parameter :: min_rain_mass = 2.6e-10_wp, max_rain_mass = 5.0e-6_wp  !< [kg]
  real(wp), parameter :: min_density = 1.0e-3_wp  !< bounds the correction far above any cloud

  type, public :: seifert_beheng_2006_t
    type(seifert_beheng_2001_t) :: cloud
    real(wp) :: k_rr                !< [m3 kg-1 s-1]
    real(wp) :: kappa_rr            !< kappa_rr/6**(1/3) [kg-1/3]
    real(wp) :: exponent
    real(wp) :: reference_density   !< [kg m-3]
    real(wp) :: breakup             !< 1 or 0
    real(wp) :: onset, equilibrium  !< diameters [m]
    real(wp) :: k_br, kappa_br      !< [m-1]
  end type seifert_beheng_2006_t

contains

  pure function seifert_beheng_2006(values) result(scheme)
    real(dp), intent(in) :: values(size(seifert_beheng_2006_rules))
    type(seifert_beheng_2006_t) :: scheme
    real(wp) :: v(size(values))

    v = real(values, wp)
    scheme = seifert_beheng_2006_t(seifert_beheng_2001([values(:7), 0.0_dp]), v(8), &
                                   v(9)/6**(1.0_wp/3), v(10), v(11), v(12), v(13), v(14), v(15), &
                                   v(16))
  end function seifert_beheng_2006

  pure subroutine seifert_beheng_2006_coefficients(scheme, n, cells, k)
    type(seifert_beheng_2006_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    real(wp), parameter :: diameter_per_root = real(2/mass_per_radius_cubed**(1.0_dp/3), wp)
    real(wp), dimension(lanes) :: root, excess, efficiency, growth, work
    real(wp) :: thinning, phi_br
    integer :: i

    call seifert_beheng_2001_coefficients(scheme%cloud, n, cells, k)
    root(:n) = min(max(cells%xr(:n), min_rain_mass), max_rain_mass)
    call log_array(n, root, work)
    work(:n) = work(:n)*(1.0_wp/3)
    call exp_array(n, work, root)
    efficiency(:n) = 1 + scheme%kappa_rr*root(:n)
    call log_array(n, efficiency, work)
    work(:n) = scheme%exponent*work(:n)
    call exp_array(n, work, efficiency)
    excess(:n) = diameter_per_root*root(:n) - scheme%equilibrium
    work(:n) = scheme%kappa_br*max(excess(:n), 0.0_wp)
    call exp_array(n, work, growth)
    do i = 1, n
      thinning = scheme%reference_density/max(cells%host%density(i), min_density)
      k%autoconversion(i) = k%autoconversion(i)*thinning
      k%birth(i) = k%birth(i)*thinning
      k%cloud_loss(i) = k%cloud_loss(i)*thinning
      k%accretion(i) = k%accretion(i)*sqrt(thinning)
      k%rain_loss(i) = scheme%k_rr*efficiency(i)*sqrt(thinning)
      phi_br = scheme%k_br*min(excess(i), 0.0_wp) + (growth(i) - 1)
      k%breakup(i) = k%rain_loss(i)*max(phi_br + 1, 0.0_wp)*scheme%breakup &
                     *(0.5_wp + sign(0.5_wp, diameter_per_root*root(i) - scheme%onset))
    end do
  end subroutine seifert_beheng_2006_coefficients
end module warmrain_seifert_beheng_2006
