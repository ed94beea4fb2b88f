!> Converts the droplet spectra that hosts assume to nu. The result is the nu of the gamma
!> distribution in mass that has the same water and number, and takes as long to rain.
!>
!> The tail sets the time to rain, so this nu is lower than the one that matches the variance. A
!> table holds ln[(nu + 1 by time)/(nu + 1 by variance)], from the search in warmrain_time_matching.
module warmrain_host_shapes
  use warmrain_host_shape_fits, only: diameter_gamma_fit, fitted_radii, lognormal_fit, &
                                      min_dispersion, widest_diameter_gamma, widest_lognormal
  use warmrain_kinds, only: dp, sp
  use warmrain_spectrum_shapes, only: highest_nu, lognormal_width, lowest_nu
  implicit none
  private
  public :: nu_from_diameter_gamma, nu_from_lognormal

  interface nu_from_diameter_gamma
    module procedure from_diameter_gamma, single_from_diameter_gamma
  end interface nu_from_diameter_gamma

  interface nu_from_lognormal
    module procedure from_lognormal, single_from_lognormal
  end interface nu_from_lognormal

contains

  !> For n(D) ~ D**mu exp(-lambda D). A mu below 0 counts as 0.
  elemental function from_diameter_gamma(mu, radius) result(nu)
    real(dp), intent(in) :: mu
    real(dp), intent(in) :: radius  !< of the mean mass [m]
    real(dp) :: nu
    real(dp) :: m, width

    m = min(max(mu, 0.0_dp), 1.0e4_dp)
    width = ((m + 4)*(m + 5)*(m + 6))/((m + 1)*(m + 2)*(m + 3))
    nu = time_matched_nu(diameter_gamma_fit, 1/(sqrt(m + 1)*widest_diameter_gamma), width, radius)
  end function from_diameter_gamma

  !> For a radius with the geometric standard deviation sigma.
  elemental function from_lognormal(sigma, radius) result(nu)
    real(dp), intent(in) :: sigma
    real(dp), intent(in) :: radius  !< of the mean mass [m]
    real(dp) :: nu
    real(dp) :: s

    s = min(max(sigma, 1.001_dp), 3.0_dp)
    nu = time_matched_nu(lognormal_fit, log(s)/widest_lognormal, lognormal_width(s), radius)
  end function from_lognormal

  !> Interpolates bilinearly in one of the tables, and applies the result to the nu by variance.
  pure function time_matched_nu(fit, dispersion, width, radius) result(nu)
    real(dp), intent(in) :: fit(0:, 0:)  !< evenly spaced in ln(radius) and in the dispersion
    real(dp), intent(in) :: dispersion   !< of the radii, as a fraction of the table's largest
    real(dp), intent(in) :: width        !< as warmrain_spectrum_shapes defines it
    real(dp), intent(in) :: radius       !< [m]
    real(dp) :: nu
    real(dp) :: x, y, at_radius(0:1), log_ratio
    integer :: i, j

    x = (min(max(dispersion, min_dispersion), 1.0_dp) - min_dispersion)/(1 - min_dispersion)
    y = log(min(max(radius, fitted_radii(1)), fitted_radii(2))*(1/fitted_radii(1))) &
        *(1/log(fitted_radii(2)/fitted_radii(1)))
    x = x*ubound(fit, 2)
    y = y*ubound(fit, 1)
    i = max(min(int(y), ubound(fit, 1) - 1), 0)
    j = max(min(int(x), ubound(fit, 2) - 1), 0)
    at_radius = fit(i, j:j + 1) + (y - i)*(fit(i + 1, j:j + 1) - fit(i, j:j + 1))
    log_ratio = at_radius(0) + (x - j)*(at_radius(1) - at_radius(0))
    nu = min(max(exp(log_ratio)/(width - 1) - 1, lowest_nu), highest_nu)
  end function time_matched_nu

  elemental function single_from_diameter_gamma(mu, radius) result(nu)
    real(sp), intent(in) :: mu, radius
    real(sp) :: nu

    nu = real(from_diameter_gamma(real(mu, dp), real(radius, dp)), sp)
  end function single_from_diameter_gamma

  elemental function single_from_lognormal(sigma, radius) result(nu)
    real(sp), intent(in) :: sigma, radius
    real(sp) :: nu

    nu = real(from_lognormal(real(sigma, dp), real(radius, dp)), sp)
  end function single_from_lognormal
end module warmrain_host_shapes
