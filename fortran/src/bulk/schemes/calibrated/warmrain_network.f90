!> A small neural network with two hidden layers, evaluated over a block in single precision.
!>
!> A hidden unit is the activation of a weighted sum of the layer before. An output is a weighted
!> sum of the second layer, and of four direct inputs, which carry the plain power laws.
module warmrain_network
  use warmrain_cells, only: lanes
  use warmrain_kinds, only: sp
  implicit none
  private
  public :: find_hidden_units, find_output

  integer, parameter, public :: input_count = 6, direct_count = 4
  !> A layer's width is a multiple of `group`, since the sums take so many terms at once.
  integer, parameter, public :: group = 4, max_width = 20

  !> The weights, by (term of the sum, unit). The last term is the bias.
  type, public :: network_t
    real(sp), allocatable :: first(:, :), second(:, :), output(:, :)
  end type network_t

contains

  !> Puts the second layer after the direct inputs in `terms`, for find_output.
  pure subroutine find_hidden_units(network, n, inputs, input, terms)
    type(network_t), intent(in) :: network
    integer, intent(in) :: n
    integer, intent(in) :: inputs  !< 4 if the last two inputs are zero and so are not set
    real(sp), intent(in) :: input(lanes, input_count)
    real(sp), intent(inout) :: terms(lanes, direct_count + max_width)
    real(sp) :: first(lanes, max_width)
    integer :: unit

    do unit = 1, size(network%first, 2)
      call find_first_unit(network%first(:, unit), n, inputs, input, first(:, unit))
    end do
    do unit = 1, size(network%second, 2), 2
      call find_two_units(size(network%first, 2), network%second(:, unit:unit + 1), n, first, &
                          terms(:, direct_count + unit), terms(:, direct_count + unit + 1))
    end do
  end subroutine find_hidden_units

  !> Two parabolas that rise smoothly from -1 to 1. It needs no exponential and no division.
  elemental function activation(total) result(y)
    real(sp), intent(in) :: total
    real(sp) :: y

    y = min(max(total, -1.0_sp), 1.0_sp)
    y = y*(2 - abs(y))
  end function activation

  pure function sum_of_group(w, a, b, c, d) result(total)
    real(sp), intent(in) :: w(group), a, b, c, d
    real(sp) :: total

    total = (w(1)*a + w(2)*b) + (w(3)*c + w(4)*d)
  end function sum_of_group

  pure subroutine find_first_unit(w, n, inputs, x, y)
    real(sp), intent(in) :: w(input_count + 1), x(lanes, input_count)
    integer, intent(in) :: n, inputs
    real(sp), intent(out) :: y(n)
    integer :: i

    if (inputs == group) then
      do i = 1, n
        y(i) = activation(w(7) + sum_of_group(w, x(i, 1), x(i, 2), x(i, 3), x(i, 4)))
      end do
    else
      do i = 1, n
        y(i) = activation((w(7) + sum_of_group(w, x(i, 1), x(i, 2), x(i, 3), x(i, 4))) &
                          + (w(5)*x(i, 5) + w(6)*x(i, 6)))
      end do
    end if
  end subroutine find_first_unit

  !> Two at once, so that each value of the layer before is fetched half as often.
  pure subroutine find_two_units(width, w, n, x, y, z)
    integer, intent(in) :: width, n
    real(sp), intent(in) :: w(width + 1, 2), x(lanes, width)
    real(sp), intent(out) :: y(n), z(n)
    integer :: i, k

    y = w(width + 1, 1)
    z = w(width + 1, 2)
    do k = 1, width - group, group
      do i = 1, n
        y(i) = y(i) + sum_of_group(w(k, 1), x(i, k), x(i, k + 1), x(i, k + 2), x(i, k + 3))
        z(i) = z(i) + sum_of_group(w(k, 2), x(i, k), x(i, k + 1), x(i, k + 2), x(i, k + 3))
      end do
    end do
    k = width - group + 1
    do i = 1, n
      y(i) = y(i) + sum_of_group(w(k, 1), x(i, k), x(i, k + 1), x(i, k + 2), x(i, k + 3))
      z(i) = z(i) + sum_of_group(w(k, 2), x(i, k), x(i, k + 1), x(i, k + 2), x(i, k + 3))
      y(i) = activation(y(i))
      z(i) = activation(z(i))
    end do
  end subroutine find_two_units

  pure subroutine find_output(network, output, n, terms, y)
    type(network_t), intent(in) :: network
    integer, intent(in) :: output, n
    real(sp), intent(in) :: terms(lanes, direct_count + max_width)  !< from find_hidden_units
    real(sp), intent(out) :: y(n)

    call find_sum(size(network%output, 1) - 1, network%output(:, output), n, terms, y)
  end subroutine find_output

  pure subroutine find_sum(width, w, n, x, y)
    integer, intent(in) :: width, n
    real(sp), intent(in) :: w(width + 1), x(lanes, width)
    real(sp), intent(out) :: y(n)
    integer :: i, k

    do i = 1, n
      y(i) = w(width + 1) + sum_of_group(w, x(i, 1), x(i, 2), x(i, 3), x(i, 4))
    end do
    do k = 1 + group, width, group
      do i = 1, n
        y(i) = y(i) + sum_of_group(w(k), x(i, k), x(i, k + 1), x(i, k + 2), x(i, k + 3))
      end do
    end do
  end subroutine find_sum
end module warmrain_network
