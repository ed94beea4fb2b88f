!> Exponentials in single precision, for the fitted closure and the host step.
!>
!> A ratio of polynomials takes two thirds of the operations of warmrain_vector_math, and it too
!> gives the same bits at any position and on any instruction set. Results are good to 2e-7, besides
!> the 1e-7 |x| that rounding x already costs.
module warmrain_rough_math
  use, intrinsic :: iso_fortran_env, only: int32
  use warmrain_kinds, only: dp, sp
  implicit none
  private
  public :: rough_exp_array, exp_less_one_array, small_exp_less_one_array

  real(dp), parameter :: ln2 = log(2.0_dp)
  !> Added before squaring, because the square of a tiny number is subnormal, and those are slow.
  real(sp), parameter :: off_zero = 1.0e-10_sp

contains

  !> exp(x), held between 2**-100 and 2**36 so that products with it stay normal and finite.
  pure subroutine rough_exp_array(n, x, y)
    integer, intent(in) :: n
    real(sp), intent(in) :: x(n)
    real(sp), intent(out) :: y(n)
    real(sp) :: power, r
    integer :: i

    do i = 1, n
      call split(min(max(x(i)*real(1/ln2, sp), -100.0_sp), 36.0_sp), power, r)
      y(i) = power + power*exp2_less_one(r, r*r)
    end do
  end subroutine rough_exp_array

  !> exp(x), and exp(x) - 1 without cancellation near zero, for |x| <= 80.
  pure subroutine exp_less_one_array(n, x, y, y_less_one)
    integer, intent(in) :: n
    real(sp), intent(in) :: x(n)
    real(sp), intent(out) :: y(n), y_less_one(n)
    real(sp) :: power, r, rest
    integer :: i

    do i = 1, n
      call split(x(i)*real(1/ln2, sp), power, r)
      rest = power*exp2_less_one(r, (r + off_zero)**2)
      y(i) = power + rest
      y_less_one(i) = (power - 1) + rest
    end do
  end subroutine exp_less_one_array

  !> exp(x) - 1 for |x| <= 1/3. At |x| = 1 it is still good to 2e-5.
  pure subroutine small_exp_less_one_array(n, x, y)
    integer, intent(in) :: n
    real(sp), intent(in) :: x(n)
    real(sp), intent(out) :: y(n)
    real(sp) :: r
    integer :: i

    do i = 1, n
      r = x(i)*real(1/ln2, sp)
      y(i) = exp2_less_one(r, (r + off_zero)**2)
    end do
  end subroutine small_exp_less_one_array

  !> 2**r - 1 for a small r, from the Pade approximant of degree 3 over 3.
  elemental function exp2_less_one(r, r_squared) result(y)
    real(sp), intent(in) :: r, r_squared
    real(sp) :: y, even, odd

    even = real(120/ln2**3, sp) + real(12/ln2, sp)*r_squared
    odd = r*(real(60/ln2**2, sp) + r_squared)
    y = (odd + odd)/(even - odd)
  end function exp2_less_one

  !> Splits 2**x into power 2**r, where power is a whole power of 2 and |r| <= 1/2.
  !>
  !> Adding `rounder` rounds x to a whole number, and leaves that number plus the exponent's bias in
  !> the last bits of the sum. Shifting those bits into the exponent field gives the power.
  elemental subroutine split(x, power, r)
    real(sp), intent(in) :: x
    real(sp), intent(out) :: power, r
    integer, parameter :: fraction_bits = digits(x) - 1
    real(sp), parameter :: rounder = 1.5_sp*2**fraction_bits + (maxexponent(x) - 1)
    real(sp) :: shifted

    shifted = x + rounder
    r = x - (shifted - rounder)
    power = transfer(shiftl(transfer(shifted, 1_int32), fraction_bits), 1.0_sp)
  end subroutine split
end module warmrain_rough_math
