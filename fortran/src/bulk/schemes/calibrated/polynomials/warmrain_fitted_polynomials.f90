!> Evaluates one polynomial of an older calibration over a block, in single precision.
module warmrain_fitted_polynomials
  use warmrain_cells, only: lanes
  use warmrain_kinds, only: sp
  implicit none
  private
  public :: evaluate_polynomial

  integer, parameter, public :: max_degree = 5

contains

  !> Evaluates a polynomial in u, v and w. The degrees that release 0.2.0 fitted each have a case
  !> of their own, because with constant degrees the compiler keeps all the sums in registers. Any
  !> other degrees work, but are slower. For a polynomial in w alone, u and v need not be set.
  pure subroutine evaluate_polynomial(degrees, c, n, u, v, w, y)
    integer, intent(in) :: degrees(3)
    real(sp), intent(in) :: c(0:degrees(1), 0:degrees(2), 0:degrees(3))  !< of u**i v**j w**k
    integer, intent(in) :: n
    real(sp), intent(in) :: u(n), v(n), w(n)
    real(sp), intent(out) :: y(n)
    integer :: i, k

    select case (100*degrees(1) + 10*degrees(2) + degrees(3))  ! the three degrees as digits
    case (0)
      y = c(0, 0, 0)
    case (3)
      do i = 1, n
        y(i) = polynomial_1d(3, c, w(i))
      end do
    case (33)
      do i = 1, n
        y(i) = polynomial_3d(0, 3, 3, c, u(i), v(i), w(i))
      end do
    case (110)
      do i = 1, n
        y(i) = polynomial_3d(1, 1, 0, c, u(i), v(i), w(i))
      end do
    case (113)
      do i = 1, n
        y(i) = polynomial_3d(1, 1, 3, c, u(i), v(i), w(i))
      end do
    case (123)
      do i = 1, n
        y(i) = polynomial_3d(1, 2, 3, c, u(i), v(i), w(i))
      end do
    case (134)
      do i = 1, n
        y(i) = polynomial_3d(1, 3, 4, c, u(i), v(i), w(i))
      end do
    case (233)
      do i = 1, n
        y(i) = polynomial_3d(2, 3, 3, c, u(i), v(i), w(i))
      end do
    case (310)
      do i = 1, n
        y(i) = polynomial_3d(3, 1, 0, c, u(i), v(i), w(i))
      end do
    case (433)
      do i = 1, n
        y(i) = polynomial_3d(4, 3, 3, c, u(i), v(i), w(i))
      end do
    case default
      y = 0
      do k = degrees(3), 0, -1
        if (all(degrees(:2) == 0)) then
          y = y*w + c(0, 0, k)
        else
          call horner_step_in_w(degrees, c(:, :, k), n, u, v, w, y)
        end if
      end do
    end select
  end subroutine evaluate_polynomial

  pure function polynomial_3d(in_u, in_v, in_w, c, u, v, w) result(y)
    integer, value :: in_u, in_v, in_w  !< the degrees
    real(sp), intent(in) :: c(0:in_u, 0:in_v, 0:in_w)
    real(sp), value :: u, v, w
    real(sp) :: y
    integer :: k

    y = polynomial_2d(in_u, in_v, c(:, :, in_w), u, v)
    !GCC$ unroll 5
    do k = in_w - 1, 0, -1
      y = y*w + polynomial_2d(in_u, in_v, c(:, :, k), u, v)
    end do
  end function polynomial_3d

  pure function polynomial_2d(in_u, in_v, c, u, v) result(y)
    integer, value :: in_u, in_v
    real(sp), intent(in) :: c(0:in_u, 0:in_v)
    real(sp), value :: u, v
    real(sp) :: y, in_v_alone(0:max_degree)
    integer :: j

    !GCC$ unroll 6
    do j = 0, in_v
      in_v_alone(j) = polynomial_1d(in_u, c(:, j), u)
    end do
    y = polynomial_1d(in_v, in_v_alone, v)
  end function polynomial_2d

  !> Sums the terms in pairs (Estrin's scheme). The processor can overlap those, whereas each step
  !> of Horner's rule must wait for the last.
  pure function polynomial_1d(degree, c, x) result(y)
    integer, value :: degree
    real(sp), intent(in) :: c(0:degree)
    real(sp), value :: x
    real(sp) :: y, power
    integer :: pair, i

    y = c(0)
    if (degree > 0) y = y + c(1)*x
    power = 1
    !GCC$ unroll 2
    do pair = 1, degree/2
      i = 2*pair
      power = power*(x*x)
      if (i == degree) y = y + c(i)*power
      if (i < degree) y = y + (c(i) + c(min(i + 1, degree))*x)*power
    end do
  end function polynomial_1d

  !> Replaces y by y w plus a polynomial in u and v. The loops over cells are innermost, so that
  !> they are vectorised whatever the degrees.
  pure subroutine horner_step_in_w(degrees, c, n, u, v, w, y)
    integer, intent(in) :: degrees(3), n
    real(sp), intent(in) :: c(0:degrees(1), 0:degrees(2)), u(n), v(n), w(n)
    real(sp), intent(inout) :: y(n)
    real(sp) :: in_uv(lanes), in_u(lanes)
    integer :: i, j

    in_uv(:n) = 0
    do j = degrees(2), 0, -1
      select case (degrees(1))
      case (2)
        do i = 1, n
          in_uv(i) = in_uv(i)*v(i) + polynomial_1d(2, c(:, j), u(i))
        end do
      case (3)
        do i = 1, n
          in_uv(i) = in_uv(i)*v(i) + polynomial_1d(3, c(:, j), u(i))
        end do
      case default
        in_u(:n) = c(degrees(1), j)
        do i = degrees(1) - 1, 0, -1
          in_u(:n) = in_u(:n)*u + c(i, j)
        end do
        in_uv(:n) = in_uv(:n)*v + in_u(:n)
      end select
    end do
    y = y*w + in_uv(:n)
  end subroutine horner_step_in_w
end module warmrain_fitted_polynomials
