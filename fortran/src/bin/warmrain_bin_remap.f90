!> Moves a spectrum along the axis of size, as condensation and evaporation do.
!>
!> Drops that grow or shrink keep their order. So the number of drops above a bin's edge is the
!> number that was above the size from which a drop has just reached that edge. The logarithm of
!> that number is interpolated with a monotone cubic, which keeps every bin positive and follows a
!> steep tail closely.
module warmrain_bin_remap
  use warmrain_kinds, only: dp
  use warmrain_vector_math, only: exp_array, log_array
  implicit none
  private
  public :: number_above

  real(dp), parameter :: trace = 1.0e-200_dp  !< fewer drops count as none [m-3]

contains

  !> The number of drops that are larger than each of the sizes `at` [m-3].
  pure function number_above(edge, number, beyond, at) result(above)
    real(dp), intent(in) :: edge(:)    !< of the bins, in any measure that rises with size
    real(dp), intent(in) :: number(:)  !< in each bin; there is one bin fewer than edges [m-3]
    real(dp), intent(in) :: beyond     !< the drops above the last edge [m-3]
    real(dp), intent(in) :: at(:)      !< rising, in the measure of the edges
    real(dp), allocatable :: above(:)
    real(dp), allocatable :: at_edge(:), logarithm(:), secant(:), rise(:), factor(:)
    real(dp) :: position  ! within a bin, from 0 to 1
    integer :: n, last, i, k

    n = size(number)
    allocate (above(size(at)), factor(size(at)), at_edge(n + 1), logarithm(n + 1))
    allocate (rise(size(at)), source=0.0_dp)
    at_edge(n + 1) = beyond
    do k = n, 1, -1
      at_edge(k) = at_edge(k + 1) + number(k)
    end do
    last = count(at_edge > trace)
    call log_array(last, at_edge, logarithm)
    allocate (secant, source=(logarithm(2:last) - logarithm(:last - 1)) &
                             /(edge(2:last) - edge(:last - 1)))
    k = 1
    do i = 1, size(at)
      do while (k < n .and. at(i) >= edge(k + 1))
        k = k + 1
      end do
      position = min(max((at(i) - edge(k))/(edge(k + 1) - edge(k)), 0.0_dp), 1.0_dp)
      if (k < last) then
        above(i) = at_edge(k)
        rise(i) = monotone_rise(edge(:last), secant, k, position)
      else  ! the last bin that holds drops is filled evenly
        above(i) = at_edge(k + 1) + (1 - position)*number(k)
      end if
    end do
    call exp_array(size(at), rise, factor)
    above(:) = above*factor
  end function number_above

  !> The change of a falling function from x(k) to a position between that and x(k + 1). It follows
  !> the cubic through the four nearest points, with the slopes at both ends limited as by Fritsch
  !> and Carlson (1980).
  pure function monotone_rise(x, secant, k, position) result(rise)
    real(dp), intent(in) :: x(:), secant(:)  !< the points, and the mean slopes between them
    integer, intent(in) :: k
    real(dp), intent(in) :: position
    real(dp) :: rise
    real(dp) :: width, before, after  ! second divided differences, about x(k) and x(k + 1)
    real(dp) :: third, left, right
    integer :: low, high

    low = max(k - 1, 1)
    high = min(k + 2, size(x))
    width = x(k + 1) - x(k)
    before = (secant(k) - secant(low))/(x(k + 1) - x(low))
    after = (secant(high - 1) - secant(k))/(x(high) - x(k))
    if (low == k) before = after
    if (high == k + 1) after = before
    third = (after - before)/(x(high) - x(low))
    left = secant(k) - width*(before + third*(x(k) - x(low)))
    right = secant(k) + width*(after - third*(x(high) - x(k + 1)))
    left = min(max(left, 3*secant(k)), 0.0_dp)
    right = min(max(right, 3*secant(k)), 0.0_dp)
    rise = width*position*(secant(k) + (1 - position)*((1 - position)*(left - secant(k)) &
                                                       - position*(right - secant(k))))
  end function monotone_rise
end module warmrain_bin_remap
