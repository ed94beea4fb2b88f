!> Baseline B: Bott's in-place sweep over the pairs of bins, for one box.
!>
!> Whatever depends only on the grid comes in tabulated, and empty bins are skipped.
module baseline_b
  use, intrinsic :: iso_c_binding, only: dp => c_double, c_int
  implicit none
  private
  public :: bott_run

  real(dp), parameter :: empty = 1.0e-60_dp  !< [kg m-3]

contains

  !> Tables are indexed (j, i), so that the inner loop reads them in order.
  subroutine bott_run(n, steps, exponential, x, rate, landing, courant, history) bind(c)
    integer(c_int), value, intent(in) :: n, steps, exponential
    real(dp), intent(in) :: x(n)                 !< bin masses [kg]
    real(dp), intent(in) :: rate(n, n)           !< K dt/(x_i x_j), halved if i = j [m3 kg-2]
    integer(c_int), intent(in) :: landing(n, n)  !< the bin at or below x_i + x_j
    real(dp), intent(in) :: courant(n, n)
    real(dp), intent(inout) :: history(n, 0:steps)  !< water in each bin; step 0 is given [kg m-3]
    real(dp) :: per_mass(n)
    integer :: step

    per_mass = 1/x
    do step = 1, steps
      history(:, step) = history(:, step - 1)
      call sweep(n, exponential /= 0, x, per_mass, rate, landing, courant, history(:, step))
    end do
  end subroutine bott_run

  pure subroutine sweep(n, exponential, x, per_mass, rate, landing, courant, g)
    integer, intent(in) :: n, landing(n, n)
    logical, intent(in) :: exponential
    real(dp), intent(in) :: x(n), per_mass(n), rate(n, n), courant(n, n)
    real(dp), intent(inout) :: g(n)
    real(dp) :: collisions, products, flux
    integer :: first, last, i, j, k

    first = findloc(g > empty, .true., dim=1)
    last = findloc(g > empty, .true., dim=1, back=.true.)
    do i = max(first, 1), last
      if (g(i) <= empty) cycle
      do j = i, last
        k = landing(j, i)
        collisions = min(rate(j, i)*g(i)*g(j), g(i)*per_mass(i)*merge(0.5_dp, 1.0_dp, i == j))
        if (k /= j) collisions = min(collisions, g(j)*per_mass(j))
        products = collisions*(x(i) + x(j))
        g(i) = g(i) - collisions*x(i)
        g(j) = g(j) - collisions*x(j)
        g(k) = g(k) + products
        if (k == n .or. g(k) <= empty) cycle
        if (exponential) then
          flux = exponential_share(courant(j, i), g(k), g(k + 1))
        else
          flux = linear_share(courant(j, i), g(k), g(k + 1))
        end if
        flux = min(products*min(flux, 1.0_dp), g(k))
        g(k) = g(k) - flux
        g(k + 1) = g(k + 1) + flux
      end do
    end do
  end subroutine sweep

  pure function linear_share(c, here, above) result(share)
    real(dp), intent(in) :: c, here, above
    real(dp) :: share

    share = c + c*(1 - c)*(above - here)/(2*here)
  end function linear_share

  pure function exponential_share(c, here, above) result(share)
    real(dp), intent(in) :: c, here, above
    real(dp) :: share, ratio, a

    ratio = above/here + empty
    a = log(ratio)
    if (abs(a*c) > 1.0e-6_dp) then
      share = sqrt(ratio)*(1 - exp(-a*c))/a
    else
      share = sqrt(ratio)*c
    end if
  end function exponential_share
end module baseline_b
