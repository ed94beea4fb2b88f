!> The scheme with third moments: the calibrated closure, and simple laws for tail and zr.
module warmrain_triple_moment
  use warmrain_breakup, only: breakup_rule
  use warmrain_calibrated, only: calibrated_coefficients, calibrated_t
  use warmrain_calibrated_setup, only: init_calibrated
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_constants, only: mass_per_radius_cubed, pi, threshold_mass
  use warmrain_host_terms, only: first_perturbation, last_perturbation, nu, terms
  use warmrain_kernels, only: kernel_t
  use warmrain_kinds, only: wp
  use warmrain_moments, only: cloud_mass, cloud_tail, rain_mass, rain_number, rain_reflectivity
  use warmrain_power_laws, only: power
  use warmrain_settings, only: rule_t, settings_t, switch
  use warmrain_third_moments, only: least_tail_share, zr_per_mass_squared
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: init_triple_moment, triple_moment_coefficients

  type(rule_t), parameter, public :: triple_moment_rules(*) = [ &
    rule_t("follow_density", 0, 0, 1, form=switch), &
    breakup_rule]

  type, public :: triple_moment_t
    type(calibrated_t) :: closure
  end type triple_moment_t

contains

  pure subroutine init_triple_moment(scheme, settings, kernel, kernel_given, contents, traits, &
                                     status, message)
    type(triple_moment_t), intent(out) :: scheme
    type(settings_t), intent(in) :: settings
    type(kernel_t), intent(in) :: kernel
    logical, intent(in) :: kernel_given
    character(len=*), intent(in), optional :: contents  !< of a calibration file
    type(traits_t), intent(inout) :: traits
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message

    call init_calibrated(scheme%closure, settings, kernel, kernel_given, contents, traits, status, &
                         message)
    traits%has_single_coefficients = .false.
    traits%has_direct_rates = .false.
    traits%has_fitted_evaporation = .true.
    traits%takes(nu) = .false.
    traits%default(nu) = terms(nu)%default
    traits%takes(first_perturbation:last_perturbation) = .false.
  end subroutine init_triple_moment

  pure subroutine triple_moment_coefficients(scheme, n, cells, k)
    type(triple_moment_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    real(wp), parameter :: x40 = real(threshold_mass, wp)
    real(wp), dimension(lanes) :: factor, root

    call calibrated_coefficients(scheme%closure, n, cells, k)
    associate (share => cells%tail_share(:n), xr => cells%xr(:n), xz => cells%xz(:n))
      if (cells%wants_collisions) then
        factor(:n) = min(share/(24*least_tail_share(cells%xc(:n))), 30.0_wp)
        k%autoconversion(:n) = factor(:n)*k%autoconversion(:n)
        k%birth(:n) = factor(:n)*k%birth(:n)
        k%droplet_accretion(:n) = 0.8_wp*k%accretion(:n)
        call power(n, share, 1.0_wp/3, root)
        k%tail_growth(:n) = 20*root(:n)
        k%tail_conversion(:n) = 2*root(:n)*k%tail_growth(:n)
        k%tail_accretion(:n) = 1.2_wp*k%accretion(:n)
        k%zr_birth(:n) = (2*x40*zr_per_mass_squared)*k%autoconversion(:n)
        k%zr_accretion(:n) = (2*zr_per_mass_squared)*xz*k%accretion(:n)
        k%zr_growth(:n) = k%rain_loss(:n)
      end if
      if (cells%wants_speeds) then
        call power(n, xz/xr, 0.1_wp, factor)
        k%speed(:n, cloud_tail) = 1.5_wp*k%speed(:n, cloud_mass)
        k%speed(:n, rain_reflectivity) = factor(:n)*k%speed(:n, rain_mass)
      end if
      if (cells%wants_evaporation) then
        call power(n, xr*real(1/mass_per_radius_cubed, wp), 1.0_wp/3, root)
        k%evaporation(:n, rain_mass) = real(3*pi, wp)*root(:n)*(1 + root(:n)/1.5e-4_wp)/xr
        k%evaporation(:n, rain_number) = 0.7_wp*k%evaporation(:n, rain_mass)
        k%evaporation(:n, rain_reflectivity) = 0.8_wp*k%evaporation(:n, rain_mass)
      end if
    end associate
  end subroutine triple_moment_coefficients
end module warmrain_triple_moment
