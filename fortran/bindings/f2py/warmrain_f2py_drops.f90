!> Python's view of single drops and their spectra.
module warmrain_f2py_drops
  use, intrinsic :: iso_c_binding, only: c_double, c_long_long
  implicit none
  public

contains

  subroutine constants(mass_per_cube, threshold, nu_range)
    use warmrain_constants, only: mass_per_radius_cubed, threshold_radius
    use warmrain_spectrum_shapes, only: highest_nu, lowest_nu
    real(c_double), intent(out) :: mass_per_cube, threshold, nu_range(2)

    mass_per_cube = mass_per_radius_cubed
    threshold = threshold_radius
    nu_range = [lowest_nu, highest_nu]
  end subroutine constants

  !> Terminal speeds [m s-1] in the air of a kernel.
  subroutine fall_speeds(kernel, radius, speed, n)
    use warmrain_f2py_support, only: kernel_at
    use warmrain_fall_speed, only: fall_speed
    use warmrain_kernels, only: kernel_air
    integer(c_long_long), intent(in) :: kernel
    integer, intent(in) :: n
    real(c_double), intent(in) :: radius(n)
    real(c_double), intent(inout) :: speed(n)
    !f2py threadsafe

    speed = fall_speed(radius, kernel_air(kernel_at(kernel)))
  end subroutine fall_speeds

  subroutine density_of_air(pressure, temperature, density)
    use warmrain_air, only: air_at, air_t
    real(c_double), intent(in) :: pressure, temperature
    real(c_double), intent(out) :: density
    type(air_t) :: air

    air = air_at(pressure, temperature)
    density = air%density
  end subroutine density_of_air

  !> The five components of a kernel's air_t, in their order.
  subroutine air_of(kernel, air)
    use warmrain_f2py_support, only: kernel_at
    use warmrain_kernels, only: kernel_air
    integer(c_long_long), intent(in) :: kernel
    real(c_double), intent(out) :: air(5)

    air = transfer(kernel_air(kernel_at(kernel)), air)
  end subroutine air_of

  !> The shares of a gamma distribution's number and water that lie below mass_ratio times its mean.
  subroutine shares_below(nu, mass_ratio, of_number, of_water, n)
    use warmrain_spectrum_shapes, only: share_below
    integer, intent(in) :: n
    real(c_double), intent(in) :: nu, mass_ratio(n)
    real(c_double), intent(out) :: of_number(n), of_water(n)

    of_number = share_below(0, nu, mass_ratio)
    of_water = share_below(1, nu, mass_ratio)
  end subroutine shares_below

  !> The nu that gives the same t50 as these drops, all of which count as cloud.
  subroutine match_time(radius, number, n, nu, status, message)
    use warmrain_time_matching, only: nu_with_same_t50
    integer, intent(in) :: n
    real(c_double), intent(in) :: radius(n), number(n)
    real(c_double), intent(out) :: nu
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe

    call nu_with_same_t50(radius, number, nu, status, message)
  end subroutine match_time

  subroutine match_diameter_gamma(mu, radius, nu, n)
    use warmrain_host_shapes, only: nu_from_diameter_gamma
    integer, intent(in) :: n
    real(c_double), intent(in) :: mu(n), radius(n)
    real(c_double), intent(inout) :: nu(n)
    !f2py threadsafe

    nu = nu_from_diameter_gamma(mu, radius)
  end subroutine match_diameter_gamma

  subroutine match_lognormal(sigma, radius, nu, n)
    use warmrain_host_shapes, only: nu_from_lognormal
    integer, intent(in) :: n
    real(c_double), intent(in) :: sigma(n), radius(n)
    real(c_double), intent(inout) :: nu(n)
    !f2py threadsafe

    nu = nu_from_lognormal(sigma, radius)
  end subroutine match_lognormal

  subroutine width_of_gamma(nu, width)
    use warmrain_spectrum_shapes, only: gamma_width
    real(c_double), intent(in) :: nu
    real(c_double), intent(out) :: width

    width = gamma_width(nu)
  end subroutine width_of_gamma

  subroutine width_of_lognormal(sigma, width)
    use warmrain_spectrum_shapes, only: lognormal_width
    real(c_double), intent(in) :: sigma
    real(c_double), intent(out) :: width

    width = lognormal_width(sigma)
  end subroutine width_of_lognormal

  subroutine nu_with_width(width, nu)
    use warmrain_spectrum_shapes, only: nu_of_width
    real(c_double), intent(in) :: width
    real(c_double), intent(out) :: nu

    nu = nu_of_width(width)
  end subroutine nu_with_width

  !> For each of m spectra on the same n radii, `moments` is as from split_moments.
  subroutine moments_of_drops(radius, number, threshold_radius, moments, n, m)
    use warmrain_spectrum_shapes, only: split_moments
    integer, intent(in) :: n, m
    real(c_double), intent(in) :: radius(n), number(n, m), threshold_radius
    real(c_double), intent(inout) :: moments(3, 2, m)
    !f2py threadsafe
    integer :: i

    do i = 1, m
      moments(:, :, i) = split_moments(radius, number(:, i), threshold_radius)
    end do
  end subroutine moments_of_drops
end module warmrain_f2py_drops
