!> exp and log over arrays, from additions, products and bit operations alone.
!>
!> The system's vector functions round differently in a loop's body and in its remainder, so a
!> cell's result would depend on its position. These give the same bits at any position and on any
!> instruction set. The quick forms are good to 2e-7, the others to a few ulp. Polynomials are
!> grouped by Estrin's scheme, whose short dependency chains keep the vector units busy.
module warmrain_vector_math
  use warmrain_kinds, only: wi, wp
  implicit none
  private
  public :: exp_array, log_array, quick_exp_array, quick_log_array, exp_and_mean_array

  integer, parameter :: fraction_bits = digits(1.0_wp) - 1
  integer, parameter :: bias = maxexponent(1.0_wp) - 1
  logical, parameter :: quick_is_exact = precision(1.0_wp) < 8
  real(wp), parameter :: ln2 = log(2.0_wp)
  real(wp), parameter :: ln2_high = 0.693359375_wp, ln2_low = -2.12194440054690583e-4_wp
  real(wp), parameter :: largest_argument = (bias - 2)*ln2  !< exp saturates beyond +- this
  real(wp), parameter :: unit_spacing = 2.0_wp**fraction_bits  !< from here, one ulp is 1

contains

  pure subroutine exp_array(n, x, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n)
    real(wp), intent(out) :: y(n)
    real(wp) :: power, r, r2, r4, tail
    integer :: i

    if (quick_is_exact) then
      call quick_exp_array(n, x, y)
      return
    end if
    do i = 1, n
      call split_exp(x(i), .true., power, r)
      r2 = r*r
      r4 = r2*r2
      tail = ((1/5040.0_wp + r*(1/40320.0_wp)) + r2*(1/362880.0_wp + r*(1/3628800.0_wp))) &
             + r4*((1/39916800.0_wp + r*(1/479001600.0_wp)) + r2*(1/6227020800.0_wp))
      y(i) = power*(1 + r*(exp_series(r) + (r4*r2)*tail))
    end do
  end subroutine exp_array

  pure subroutine quick_exp_array(n, x, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n)
    real(wp), intent(out) :: y(n)
    real(wp) :: power, r
    integer :: i

    do i = 1, n
      call split_exp(x(i), quick_is_exact, power, r)
      y(i) = power*(1 + r*exp_series(r))
    end do
  end subroutine quick_exp_array

  !> Quick exp(x), and its mean over [0, x], (exp(x) - 1)/x, without cancellation near zero.
  pure subroutine exp_and_mean_array(n, x, y, mean)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n)
    real(wp), intent(out) :: y(n), mean(n)
    real(wp) :: nonzero, power, r, rest
    integer :: i

    do i = 1, n
      nonzero = x(i) + sign(1.0e-18_wp, x(i))
      call split_exp(nonzero, quick_is_exact, power, r)
      rest = (power*r)*exp_series(r)
      y(i) = power + rest
      mean(i) = ((power - 1) + rest)/nonzero
    end do
  end subroutine exp_and_mean_array

  !> For positive, normal x.
  pure subroutine log_array(n, x, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n)
    real(wp), intent(out) :: y(n)
    real(wp) :: power, s, s2, s4, s8, tail
    integer :: i

    if (quick_is_exact) then
      call quick_log_array(n, x, y)
      return
    end if
    do i = 1, n
      call split_log(x(i), power, s)
      s2 = s*s
      s4 = s2*s2
      s8 = s4*s4
      tail = ((2/9.0_wp + s2*(2/11.0_wp)) + s4*(2/13.0_wp + s2*(2/15.0_wp))) &
             + s8*(2/17.0_wp + s2*(2/19.0_wp))
      y(i) = power*ln2 + s*(log_series(s2) + s8*tail)
    end do
  end subroutine log_array

  !> For positive, normal x.
  pure subroutine quick_log_array(n, x, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n)
    real(wp), intent(out) :: y(n)
    real(wp) :: power, s
    integer :: i

    do i = 1, n
      call split_log(x(i), power, s)
      y(i) = power*ln2 + s*log_series(s*s)
    end do
  end subroutine quick_log_array

  !> exp(x) = power exp(r), with power a power of two and |r| <= ln(2)/2.
  elemental subroutine split_exp(x, to_last_bit, power, r)
    real(wp), intent(in) :: x
    logical, intent(in) :: to_last_bit
    real(wp), intent(out) :: power, r
    real(wp), parameter :: rounder = 1.5_wp*unit_spacing + bias
    real(wp) :: held, shifted, k

    held = min(max(x, -largest_argument), largest_argument)
    shifted = held*(1/ln2) + rounder
    k = shifted - rounder
    r = held - k*ln2
    if (to_last_bit) r = (held - k*ln2_high) - k*ln2_low
    power = transfer(shiftl(transfer(shifted, 1_wi), fraction_bits), 1.0_wp)
  end subroutine split_exp

  !> x = 2**power (1 + s)/(1 - s), with |s| < 0.172.
  elemental subroutine split_log(x, power, s)
    real(wp), intent(in) :: x
    real(wp), intent(out) :: power, s
    integer(wi), parameter :: root_half = transfer(sqrt(0.5_wp), 1_wi)
    integer(wi) :: bits
    real(wp) :: m

    bits = transfer(x, 1_wi) + (transfer(1.0_wp, 1_wi) - root_half)
    power = transfer(ior(shiftr(bits, fraction_bits), transfer(unit_spacing, 1_wi)), 1.0_wp) &
            - (unit_spacing + bias)
    m = transfer(iand(bits, maskr(fraction_bits, wi)) + root_half, 1.0_wp)
    s = (m - 1)/(m + 1)
  end subroutine split_log

  !> The first six terms of (exp(r) - 1)/r.
  elemental function exp_series(r) result(total)
    real(wp), intent(in) :: r
    real(wp) :: total, r2

    r2 = r*r
    total = ((1 + r*0.5_wp) + r2*(1/6.0_wp + r*(1/24.0_wp))) &
            + (r2*r2)*(1/120.0_wp + r*(1/720.0_wp))
  end function exp_series

  !> The first four terms of 2 atanh(s)/s.
  elemental function log_series(s2) result(total)
    real(wp), intent(in) :: s2
    real(wp) :: total

    total = (2 + s2*(2/3.0_wp)) + (s2*s2)*(2/5.0_wp + s2*(2/7.0_wp))
  end function log_series
end module warmrain_vector_math
