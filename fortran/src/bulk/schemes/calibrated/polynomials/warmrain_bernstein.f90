!> Bernstein polynomials on [0, 1], which stay within the range of their coefficients.
module warmrain_bernstein
  use warmrain_cells, only: lanes
  use warmrain_kinds, only: dp, sp
  implicit none
  private
  public :: bernstein_weights, centred_powers

contains

  !> The Bernstein basis polynomials at each x, which are the weights of the coefficients.
  pure subroutine bernstein_weights(n, x, coefficients, weight)
    integer, intent(in) :: n, coefficients
    real(sp), intent(in) :: x(n)
    real(sp), intent(out) :: weight(lanes, coefficients)
    integer :: degree, k

    weight(:n, 1) = 1
    do degree = 1, coefficients - 1
      weight(:n, degree + 1) = x*weight(:n, degree)
      do k = degree, 2, -1
        weight(:n, k) = (1 - x)*weight(:n, k) + x*weight(:n, k - 1)
      end do
      weight(:n, 1) = (1 - x)*weight(:n, 1)
    end do
  end subroutine bernstein_weights

  !> Converts a polynomial in three variables from Bernstein coefficients to the coefficients of the
  !> powers of 2 x - 1, for each variable x.
  pure function centred_powers(bernstein, degrees) result(powers)
    real(dp), intent(in) :: bernstein(:)
    integer, intent(in) :: degrees(3)
    real(dp) :: powers(size(bernstein))
    real(dp) :: before(size(bernstein)), factor
    integer :: axis, d, lines, line, j, k

    powers = bernstein
    do axis = 1, 3  ! converts the first axis and moves it to the end
      d = degrees(axis)
      lines = size(bernstein)/(d + 1)
      before = powers
      powers = 0
      do j = 0, d
        do k = 0, d
          factor = power_in_basis(d, k, j)
          do line = 1, lines
            powers(line + j*lines) = powers(line + j*lines) &
                                     + before((line - 1)*(d + 1) + k + 1)*factor
          end do
        end do
      end do
    end do
  end function centred_powers

  !> The coefficient of s**j in binomial(d, k) (1 + s)**k (1 - s)**(d - k)/2**d.
  pure function power_in_basis(d, k, j) result(coefficient)
    integer, intent(in) :: d, k, j
    real(dp) :: coefficient
    integer :: i

    coefficient = sum([(binomial(k, j - i)*binomial(d - k, i)*(-1)**i, i=0, j)]) &
                  *real(binomial(d, k), dp)/2**d
  end function power_in_basis

  pure function binomial(n, k) result(ways)
    integer, intent(in) :: n, k
    integer :: ways, i

    ways = 1
    do i = 1, k
      ways = (ways*(n - i + 1))/i
    end do
  end function binomial
end module warmrain_bernstein
