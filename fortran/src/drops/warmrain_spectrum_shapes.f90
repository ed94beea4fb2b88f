!> The moments of drop spectra.
!>
!> A spectrum's "width" here is the mean of x**2 divided by the square of the mean of x, where x is
!> the drop mass. That is 1 plus the relative variance of mass.
module warmrain_spectrum_shapes
  use warmrain_constants, only: drop_mass
  use warmrain_kinds, only: dp
  implicit none
  private
  public :: gamma_width, lognormal_width, nu_of_width, split_moments, share_below

  real(dp), parameter, public :: lowest_nu = -0.9_dp, highest_nu = 100

contains

  !> The width of the gamma distribution n(x) ~ x**nu exp(-(nu + 1) x/mean).
  elemental function gamma_width(nu) result(width)
    real(dp), intent(in) :: nu
    real(dp) :: width

    width = (nu + 2)/(nu + 1)
  end function gamma_width

  elemental function lognormal_width(sigma) result(width)
    real(dp), intent(in) :: sigma  !< geometric standard deviation of the radius
    real(dp) :: width

    width = exp((3*log(sigma))**2)
  end function lognormal_width

  !> The inverse of gamma_width, clamped to the range of nu.
  elemental function nu_of_width(width) result(nu)
    real(dp), intent(in) :: width
    real(dp) :: nu

    nu = max(1/max(width - 1, 1/(highest_nu + 1)) - 1, lowest_nu)
  end function nu_of_width

  !> The share of a gamma distribution's number (order 0) or water (order 1) that is in drops below
  !> a given mass. It is the regularised incomplete gamma function, summed as a series.
  elemental function share_below(order, nu, mass_ratio) result(share)
    integer, intent(in) :: order
    real(dp), intent(in) :: nu
    real(dp), intent(in) :: mass_ratio  !< the given mass divided by the mean mass
    real(dp) :: share
    real(dp) :: a, x, term, total
    integer :: k

    a = nu + 1 + order
    x = (nu + 1)*mass_ratio
    share = 1
    if (x > a + 40 + 10*sqrt(a)) return
    term = 1
    total = 1
    do k = 1, 1000
      term = term*x/(a + k)
      total = total + term
      if (term < epsilon(total)*total) exit
    end do
    share = min(total*exp(a*log(x) - x)/gamma(a + 1), 1.0_dp)
  end function share_below

  !> The sums of 1, x and x**2 over the drops in a m3, for the cloud (column 1) and the rain (2).
  pure function split_moments(radius, number, threshold_radius) result(moments)
    real(dp), intent(in) :: radius(:), number(:)  !< [m], [m-3]
    real(dp), intent(in) :: threshold_radius      !< where rain starts [m]
    real(dp) :: moments(0:2, 2)
    real(dp) :: x
    integer :: i, category

    moments = 0
    do i = 1, size(radius)
      x = drop_mass(radius(i))
      category = merge(2, 1, radius(i) >= threshold_radius)
      moments(:, category) = moments(:, category) + number(i)*[1.0_dp, x, x*x]
    end do
  end function split_moments
end module warmrain_spectrum_shapes
