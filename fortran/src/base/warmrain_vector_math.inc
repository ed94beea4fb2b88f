! The body of warmrain_single_math and warmrain_double_math, which define the real kind rk and an
! integer kind ik of the same size. warmrain_vector_math describes it.

  integer, parameter :: fraction_bits = digits(1.0_rk) - 1
  integer, parameter :: bias = maxexponent(1.0_rk) - 1
  logical, parameter :: quick_is_exact = precision(1.0_rk) < 8  !< true in single precision
  real(rk), parameter :: ln2 = log(2.0_rk)
  !> ln(2) in two parts, of which the first has so few bits that its whole multiples are exact.
  real(rk), parameter :: ln2_high = 0.693359375_rk, ln2_low = -2.12194440054690583e-4_rk
  real(rk), parameter :: largest_argument = (bias - 2)*ln2  !< exp saturates beyond +- this
  !> From this value to twice it, the floating-point numbers are the whole numbers.
  real(rk), parameter :: unit_spacing = 2.0_rk**fraction_bits

contains

  pure subroutine exp_array(n, x, y)
    integer, intent(in) :: n
    real(rk), intent(in) :: x(n)
    real(rk), intent(out) :: y(n)
    real(rk) :: power, r, r2, r4, tail
    integer :: i

    if (quick_is_exact) then
      call quick_exp_array(n, x, y)
      return
    end if
    do i = 1, n
      call split_exp(x(i), .true., power, r)
      r2 = r*r
      r4 = r2*r2
      tail = ((1/5040.0_rk + r*(1/40320.0_rk)) + r2*(1/362880.0_rk + r*(1/3628800.0_rk))) &
             + r4*((1/39916800.0_rk + r*(1/479001600.0_rk)) + r2*(1/6227020800.0_rk))
      y(i) = power*(1 + r*(exp_series(r) + (r4*r2)*tail))
    end do
  end subroutine exp_array

  pure subroutine quick_exp_array(n, x, y)
    integer, intent(in) :: n
    real(rk), intent(in) :: x(n)
    real(rk), intent(out) :: y(n)
    real(rk) :: power, r
    integer :: i

    do i = 1, n
      call split_exp(x(i), quick_is_exact, power, r)
      y(i) = power*(1 + r*exp_series(r))
    end do
  end subroutine quick_exp_array

  !> Quick exp(x), and its mean over [0, x], (exp(x) - 1)/x, without cancellation near zero.
  pure subroutine exp_and_mean_array(n, x, y, mean)
    integer, intent(in) :: n
    real(rk), intent(in) :: x(n)
    real(rk), intent(out) :: y(n), mean(n)
    real(rk) :: nonzero, power, r, rest
    integer :: i

    do i = 1, n
      nonzero = x(i) + sign(1.0e-18_rk, x(i))
      call split_exp(nonzero, quick_is_exact, power, r)
      rest = (power*r)*exp_series(r)
      y(i) = power + rest
      mean(i) = ((power - 1) + rest)/nonzero
    end do
  end subroutine exp_and_mean_array

  !> ln(x), for x that is positive and not denormal.
  pure subroutine log_array(n, x, y)
    integer, intent(in) :: n
    real(rk), intent(in) :: x(n)
    real(rk), intent(out) :: y(n)
    real(rk) :: power, s, s2, s4, s8, tail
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
      tail = ((2/9.0_rk + s2*(2/11.0_rk)) + s4*(2/13.0_rk + s2*(2/15.0_rk))) &
             + s8*(2/17.0_rk + s2*(2/19.0_rk))
      y(i) = power*ln2 + s*(log_series(s2) + s8*tail)
    end do
  end subroutine log_array

  !> ln(x) to 2e-7, for x that is positive and not denormal.
  pure subroutine quick_log_array(n, x, y)
    integer, intent(in) :: n
    real(rk), intent(in) :: x(n)
    real(rk), intent(out) :: y(n)
    real(rk) :: power, s
    integer :: i

    do i = 1, n
      call split_log(x(i), power, s)
      y(i) = power*ln2 + s*log_series(s*s)
    end do
  end subroutine quick_log_array

  !> Finds a power of two and an r with |r| <= ln(2)/2, such that exp(x) = power exp(r). Adding
  !> `rounder` rounds x/ln(2) to a whole number k, and leaves the exponent of 2**k in the low bits.
  elemental subroutine split_exp(x, use_split_ln2, power, r)
    real(rk), intent(in) :: x
    logical, intent(in) :: use_split_ln2
    real(rk), intent(out) :: power, r
    real(rk), parameter :: rounder = 1.5_rk*unit_spacing + bias
    real(rk) :: clamped, shifted, k

    clamped = min(max(x, -largest_argument), largest_argument)
    shifted = clamped*(1/ln2) + rounder
    k = shifted - rounder
    r = clamped - k*ln2
    if (use_split_ln2) r = (clamped - k*ln2_high) - k*ln2_low
    power = transfer(shiftl(transfer(shifted, 1_ik), fraction_bits), 1.0_rk)
  end subroutine split_exp

  !> Finds a whole number `power` and an s with |s| < 0.172, such that x = 2**power (1 + s)/(1 - s).
  !> Then ln(x) = power ln(2) + 2 atanh(s).
  elemental subroutine split_log(x, power, s)
    real(rk), intent(in) :: x
    real(rk), intent(out) :: power, s
    integer(ik), parameter :: root_half = transfer(sqrt(0.5_rk), 1_ik)
    integer(ik) :: bits
    real(rk) :: m

    bits = transfer(x, 1_ik) + (transfer(1.0_rk, 1_ik) - root_half)
    power = transfer(ior(shiftr(bits, fraction_bits), transfer(unit_spacing, 1_ik)), 1.0_rk) &
            - (unit_spacing + bias)
    m = transfer(iand(bits, maskr(fraction_bits, ik)) + root_half, 1.0_rk)
    s = (m - 1)/(m + 1)
  end subroutine split_log

  !> The first six terms of (exp(r) - 1)/r.
  elemental function exp_series(r) result(total)
    real(rk), intent(in) :: r
    real(rk) :: total, r2

    r2 = r*r
    total = ((1 + r*0.5_rk) + r2*(1/6.0_rk + r*(1/24.0_rk))) &
            + (r2*r2)*(1/120.0_rk + r*(1/720.0_rk))
  end function exp_series

  !> The first four terms of 2 atanh(s)/s.
  elemental function log_series(s2) result(total)
    real(rk), intent(in) :: s2
    real(rk) :: total

    total = (2 + s2*(2/3.0_rk)) + (s2*s2)*(2/5.0_rk + s2*(2/7.0_rk))
  end function log_series
