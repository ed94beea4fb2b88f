!> The fall speeds of rain that host models use. Each routine gives the number-weighted speed,
!> of_number, and the mass-weighted speed, of_mass [m s-1].
module warmrain_host_speeds
  use warmrain_cells, only: lanes, thinnest_air
  use warmrain_constants, only: mass_per_radius_cubed, surface_air_density
  use warmrain_kinds, only: dp, wp
  use warmrain_power_laws, only: power
  use warmrain_vector_math, only: exp_array, log_array
  implicit none
  private
  public :: stevens_seifert_speeds, pumas_speeds, kogan_speeds

  real(dp), parameter, public :: pumas_scales(2) = [20.0e-6_dp, 500.0e-6_dp]  !< 1/lambda [m]
  real(dp), parameter, public :: pumas_density = 85000/(287.04_dp*273.15_dp)  !< at 850 hPa [kg m-3]

contains

  !> UCLA-LES (Stevens and Seifert 2008). The speed a - b exp(-c D) is averaged over n(D) ~ D**mu
  !> exp(-lambda D), where mu grows with the mean diameter.
  pure subroutine stevens_seifert_speeds(n, xr, density, of_number, of_mass)
    integer, intent(in) :: n
    real(wp), intent(in) :: xr(n), density(n)  !< [kg], [kg m-3]
    real(wp), intent(out) :: of_number(n), of_mass(n)
    real(wp), parameter :: a = 9.65_wp, b = 9.796_wp, min_speed = 0.1_wp  !< [m s-1]
    real(wp), parameter :: c = 600  !< [m-1]
    real(wp), dimension(lanes) :: diameter, mu, lambda_d, base, ln_base, work, density_correction

    call mean_diameter(n, xr, diameter)
    work(:n) = -2400*(diameter(:n) - 1.5e-3_wp)
    call exp_array(n, work, mu)
    mu(:n) = 20/(1 + mu(:n))  ! 10 (1 + tanh(1200 (D - 1.5 mm)))
    work(:n) = (mu(:n) + 1)*(mu(:n) + 2)*(mu(:n) + 3)
    call power(n, work, 1.0_wp/3, lambda_d)
    base(:n) = 1 + c*diameter(:n)/lambda_d(:n)
    call log_array(n, base, ln_base)
    work(:n) = -(mu(:n) + 1)*ln_base(:n)
    call exp_array(n, work, of_number)
    call density_factor(n, real(surface_air_density, wp), density, 0.35_wp, density_correction)
    of_mass = max(a - b*of_number/(base(:n)*base(:n)*base(:n)), min_speed)*density_correction(:n)
    of_number = max(a - b*of_number, min_speed)*density_correction(:n)
  end subroutine stevens_seifert_speeds

  !> PUMAS, as in CAM and E3SM. The speed 841.997 D**0.8 is averaged over n(D) ~ exp(-lambda D).
  !> PUMAS clamps 1/lambda between 20 and 500 um, so its further limit of 9.1 m s-1 is never
  !> reached.
  pure subroutine pumas_speeds(n, xr, density, of_number, of_mass)
    integer, intent(in) :: n
    real(wp), intent(in) :: xr(n), density(n)  !< [kg], [kg m-3]
    real(wp), intent(out) :: of_number(n), of_mass(n)
    real(dp), parameter :: a = 841.997_dp, b = 0.8_dp
    real(wp), parameter :: min_per_lambda = real(pumas_scales(1), wp), &
      max_per_lambda = real(pumas_scales(2), wp)
    real(wp), dimension(lanes) :: per_lambda_cubed, per_lambda_to_b, density_correction

    per_lambda_cubed(:n) = min(max(xr*real(8/(6*mass_per_radius_cubed), wp), min_per_lambda**3), &
                               max_per_lambda**3)
    call power(n, per_lambda_cubed, real(b/3, wp), per_lambda_to_b)
    call density_factor(n, real(pumas_density, wp), density, 0.54_wp, density_correction)
    of_number = real(a*gamma(1 + b), wp)*per_lambda_to_b(:n)*density_correction(:n)
    of_mass = real(a*gamma(4 + b)/6, wp)*per_lambda_to_b(:n)*density_correction(:n)
  end subroutine pumas_speeds

  !> Kogan (2013): both speeds are linear in the mean radius. Two limits are added for sizes beyond
  !> those of his fit. Mass falls no slower than number, and neither exceeds the 9.1 m s-1 of PUMAS.
  pure subroutine kogan_speeds(n, xr, of_number, of_mass)
    integer, intent(in) :: n
    real(wp), intent(in) :: xr(n)  !< [kg]
    real(wp), intent(out) :: of_number(n), of_mass(n)
    real(wp), parameter :: max_speed = 9.1_wp  !< [m s-1]
    real(wp) :: radius(lanes)  ! [um]

    call mean_diameter(n, xr, radius)
    radius(:n) = 0.5e6_wp*radius(:n)
    of_number = min(0.00385_wp*radius(:n) + 0.0576_wp, max_speed)
    of_mass = min(max(0.024_wp*radius(:n) - 0.62_wp, of_number), max_speed)
  end subroutine kogan_speeds

  pure subroutine mean_diameter(n, xr, diameter)
    integer, intent(in) :: n
    real(wp), intent(in) :: xr(n)         !< [kg]
    real(wp), intent(out) :: diameter(n)  !< [m]
    real(wp) :: cubed(lanes)

    cubed(:n) = xr*real(8/mass_per_radius_cubed, wp)
    call power(n, cubed, 1.0_wp/3, diameter)
  end subroutine mean_diameter

  !> (reference/density)**exponent.
  pure subroutine density_factor(n, reference, density, exponent, factor)
    integer, intent(in) :: n
    real(wp), intent(in) :: reference, density(n), exponent
    real(wp), intent(out) :: factor(n)
    real(wp) :: ratio(lanes)

    ratio(:n) = reference/max(density, thinnest_air)
    call power(n, ratio, exponent, factor)
  end subroutine density_factor
end module warmrain_host_speeds
