!> The fall speeds of rain that host models use. Each gives that of number and that of mass [m s-1].
module warmrain_host_speeds
  use warmrain_cells, only: lanes, thinnest_air
  use warmrain_constants, only: mass_per_radius_cubed, surface_air_density
  use warmrain_kinds, only: dp, wp
  use warmrain_power_laws, only: power
  use warmrain_vector_math, only: exp_array, log_array
  implicit none
  private
  public :: stevens_seifert_speeds, pumas_speeds, kogan_speeds

contains

  !> UCLA-LES (Stevens and Seifert 2008): a - b exp(-c D) over n(D) ~ D**mu exp(-lambda D), with a
  !> mu that grows with the mean diameter.
  pure subroutine stevens_seifert_speeds(n, xr, density, of_number, of_mass)
    integer, intent(in) :: n
    real(wp), intent(in) :: xr(n), density(n)  !< [kg], [kg m-3]
    real(wp), intent(out) :: of_number(n), of_mass(n)
    real(wp), parameter :: a = 9.65_wp, b = 9.796_wp, slowest = 0.1_wp  !< [m s-1]
    real(wp), parameter :: c = 600  !< [m-1]
    real(wp), dimension(lanes) :: diameter, mu, lambda_d, base, ln_base, work, thinning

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
    call density_factor(n, real(surface_air_density, wp), density, 0.35_wp, thinning)
    of_mass = max(a - b*of_number/(base(:n)*base(:n)*base(:n)), slowest)*thinning(:n)
    of_number = max(a - b*of_number, slowest)*thinning(:n)
  end subroutine stevens_seifert_speeds

  !> PUMAS, in CAM and E3SM: 841.997 D**0.8 over exponential rain, n(D) ~ exp(-lambda D). It holds
  !> 1/lambda from 20 to 500 um, so its further limit of 9.1 m s-1 is never reached.
  pure subroutine pumas_speeds(n, xr, density, of_number, of_mass)
    integer, intent(in) :: n
    real(wp), intent(in) :: xr(n), density(n)  !< [kg], [kg m-3]
    real(wp), intent(out) :: of_number(n), of_mass(n)
    real(dp), parameter :: a = 841.997_dp, b = 0.8_dp
    real(wp), parameter :: narrowest = 20.0e-6_wp, widest = 500.0e-6_wp  !< 1/lambda [m]
    real(wp), parameter :: density_at_850_hpa = 85000/(287.04_wp*273.15_wp)
    real(wp), dimension(lanes) :: per_lambda_cubed, per_lambda_to_b, thinning

    per_lambda_cubed(:n) = min(max(xr*real(8/(6*mass_per_radius_cubed), wp), narrowest**3), &
                               widest**3)
    call power(n, per_lambda_cubed, real(b/3, wp), per_lambda_to_b)
    call density_factor(n, density_at_850_hpa, density, 0.54_wp, thinning)
    of_number = real(a*gamma(1 + b), wp)*per_lambda_to_b(:n)*thinning(:n)
    of_mass = real(a*gamma(4 + b)/6, wp)*per_lambda_to_b(:n)*thinning(:n)
  end subroutine pumas_speeds

  !> Kogan (2013): linear in the mean radius. Beyond the sizes that it was fitted to, mass is held
  !> to be no slower than number, and both to PUMAS's limit.
  pure subroutine kogan_speeds(n, xr, of_number, of_mass)
    integer, intent(in) :: n
    real(wp), intent(in) :: xr(n)  !< [kg]
    real(wp), intent(out) :: of_number(n), of_mass(n)
    real(wp), parameter :: fastest = 9.1_wp  !< [m s-1]
    real(wp) :: radius(lanes)  ! [um]

    call mean_diameter(n, xr, radius)
    radius(:n) = 0.5e6_wp*radius(:n)
    of_number = min(0.00385_wp*radius(:n) + 0.0576_wp, fastest)
    of_mass = min(max(0.024_wp*radius(:n) - 0.62_wp, of_number), fastest)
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
