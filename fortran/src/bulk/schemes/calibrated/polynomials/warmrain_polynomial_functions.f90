!> The functions of a calibration of version 1 or 2, ready to evaluate over a block.
!>
!> Each is a polynomial in u, v and w (see warmrain_coordinates), with v from ln(tau + trace_rain).
!> Its coefficients are in turn polynomials in a coordinate across the range of nu, and in one
!> across the range of dissipation rates. The Bernstein coefficients in those two directions are
!> called nodes.
module warmrain_polynomial_functions
  use warmrain_bernstein, only: bernstein_weights, centred_powers
  use warmrain_calibration, only: calibration_t, first_terms
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: sizes_t
  use warmrain_coordinates, only: axes_t, coordinates_t, dissipation_coordinate, min_sized_rain, &
                                  nu_factor
  use warmrain_fitted_polynomials, only: evaluate_polynomial, max_degree
  use warmrain_host_terms, only: dissipation, nu
  use warmrain_kinds, only: dp, sp
  use warmrain_vector_math, only: quick_log_array
  implicit none
  private
  public :: init_polynomials, without_cloud, find_polynomial_coordinates, evaluate_polynomials

  integer, parameter, public :: max_nodes = 8  !< across nu, and across dissipation

  !> Coefficients, by term in u, v and w, by power of across_nu, and by power of across_dissipation.
  type :: nodes_t
    real(sp), allocatable :: power(:, :, :)
  end type nodes_t

  type, public :: polynomials_t
    integer, allocatable :: degrees(:, :), first(:)
    !> Four versions of the coefficients. The first index is 1 where the host gives each cell its
    !> own nu, and 0 where the scheme's nu has already been put in. The second does the same for the
    !> dissipation rate.
    type(nodes_t) :: nodes(0:1, 0:1)
  end type polynomials_t

contains

  pure subroutine init_polynomials(fitted, calibration, axes, scheme_nu)
    type(polynomials_t), intent(out) :: fitted
    type(calibration_t), intent(in) :: calibration
    type(axes_t), intent(in) :: axes
    real(dp), intent(in) :: scheme_nu
    real(dp), allocatable :: power(:, :, :), at_nu(:, :, :)
    integer :: f, a, b

    allocate (fitted%degrees, source=calibration%degrees)
    allocate (fitted%first, source=first_terms(calibration%degrees))
    allocate (power, source=calibration%bernstein)
    do b = 1, size(power, 3)
      do a = 1, size(power, 2)
        do f = 1, size(fitted%degrees, 2)
          associate (terms => power(fitted%first(f):fitted%first(f + 1) - 1, a, b))
            terms = centred_powers(terms, fitted%degrees(:, f))
          end associate
        end do
      end do
    end do
    allocate (at_nu, source=blended(power, 2, nu_coordinate(real(scheme_nu, sp), axes%nu(1), &
                                                            axes%nu(2), axes%nu_offset)))
    fitted%nodes(1, 1)%power = in_powers(power)
    fitted%nodes(0, 1)%power = in_powers(at_nu)
    fitted%nodes(1, 0)%power = in_powers(blended(power, 3, axes%turbulence))
    fitted%nodes(0, 0)%power = real(blended(at_nu, 3, axes%turbulence), sp)
  end subroutine init_polynomials

  !> Converts the dependence on nu and on dissipation from Bernstein coefficients to powers.
  pure function in_powers(nodes) result(power)
    real(dp), intent(in) :: nodes(:, :, :)
    real(sp) :: power(size(nodes, 1), size(nodes, 2), size(nodes, 3))
    integer :: term

    do term = 1, size(nodes, 1)
      power(term, :, :) = reshape(real(centred_powers([nodes(term, :, :)], &
        [size(nodes, 2) - 1, size(nodes, 3) - 1, 0]), sp), [size(nodes, 2), size(nodes, 3)])
    end do
  end function in_powers

  !> The calibration for cells without cloud water, where u = -1 and v = 1. Its functions depend on
  !> w alone, and so are quicker to evaluate.
  pure function without_cloud(calibration) result(no_cloud)
    type(calibration_t), intent(in) :: calibration
    type(calibration_t) :: no_cloud
    integer :: first(size(calibration%degrees, 2) + 1), f, k

    first = first_terms(calibration%degrees)
    no_cloud = calibration
    no_cloud%degrees(1:2, :) = 0
    associate (d => calibration%degrees)
      no_cloud%bernstein = calibration%bernstein( &
                       [((first(f) + (d(1, f) + 1)*(d(2, f) + (d(2, f) + 1)*k), k=0, d(3, f)), &
                         f=1, size(d, 2))], :, :)
    end associate
  end function without_cloud

  !> Evaluates the dependence on nu (axis 2) or on dissipation (axis 3) at one value, `across`.
  pure function blended(power, axis, across) result(blend)
    real(dp), intent(in) :: power(:, :, :)
    real(sp), intent(in) :: across
    integer, intent(in) :: axis
    real(dp), allocatable :: blend(:, :, :)
    real(sp) :: weight(lanes, max_nodes)
    integer :: node

    call bernstein_weights(1, [across], size(power, axis), weight)
    allocate (blend(size(power, 1), merge(1, size(power, 2), axis == 2), &
                    merge(1, size(power, 3), axis == 3)), source=0.0_dp)
    do node = 1, size(power, axis)
      if (axis == 2) blend(:, :, :) = blend + weight(1, node)*power(:, node:node, :)
      if (axis == 3) blend(:, :, :) = blend + weight(1, node)*power(:, :, node:node)
    end do
  end function blended

  !> A cell's own nu and dissipation rate are clamped to the calibration's ranges.
  pure subroutine find_polynomial_coordinates(axes, n, sizes, cells, point)
    type(axes_t), intent(in) :: axes
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(inout) :: point

    call quick_log_array(n, sizes%xr, point%w)
    point%w(:n) = min(max((point%w(:n) - axes%centre(3))*axes%per_half_width(3), -1.0_sp), 1.0_sp)
    associate (host => cells%host)
      point%nu_index = merge(1, 0, host%given(nu))
      point%dissipation_index = merge(1, 0, host%given(dissipation))
      if (host%given(nu)) then
        point%nu(:n) = min(max(real(host%term(:n, nu), sp), axes%nu(1)), axes%nu(2))
        point%across_nu(:n) = 2*nu_coordinate(point%nu(:n), axes%nu(1), axes%nu(2), &
                                              axes%nu_offset) - 1
      end if
      if (host%given(dissipation)) then
        point%across_dissipation(:n) = 2*dissipation_coordinate( &
          real(host%term(:n, dissipation), sp), axes%max_dissipation) - 1
      end if
    end associate
    if (.not. cells%only_rain) call find_cloud_coordinates(axes, n, sizes, point)
  end subroutine find_polynomial_coordinates

  pure subroutine find_cloud_coordinates(axes, n, sizes, point)
    type(axes_t), intent(in) :: axes
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(coordinates_t), intent(inout) :: point
    real(sp), dimension(lanes) :: xt, offset_tau
    real(sp) :: unclamped, size_weight
    integer :: i

    if (point%nu_index == 1) then
      xt(:n) = sizes%xc(:n)*nu_factor(point%nu(:n), axes%nu_offset)
    else
      xt(:n) = sizes%xc(:n)*axes%nu_factor
    end if
    offset_tau(:n) = sizes%rain_fraction(:n) + axes%trace_rain
    call quick_log_array(n, xt, point%u)
    call quick_log_array(n, offset_tau, point%v)
    do i = 1, n
      unclamped = (point%u(i) - axes%centre(1))*axes%per_half_width(1)
      point%u(i) = min(max(unclamped, -1.0_sp), 1.0_sp)
      point%beyond(i) = (unclamped - point%u(i))*(1/axes%per_half_width(1))
      point%v(i) = (point%v(i) - axes%centre(2))*axes%per_half_width(2)
      size_weight = min(sizes%rain_fraction(i)*(1/min_sized_rain), 1.0_sp)
      point%w(i) = (point%w(i) + 1)*(size_weight*(2 - size_weight)) - 1
    end do
  end subroutine find_cloud_coordinates

  !> Evaluates function f, by Horner's rule across dissipation and, within that, across nu.
  pure subroutine evaluate_polynomials(fitted, f, n, point, y)
    type(polynomials_t), intent(in) :: fitted
    integer, intent(in) :: f, n
    type(coordinates_t), intent(in) :: point
    real(sp), intent(out) :: y(n)
    real(sp) :: part(lanes)
    integer :: b

    associate (set => fitted%nodes(point%nu_index, point%dissipation_index))
      call sum_over_nu(set, size(set%power, 3), y)
      do b = size(set%power, 3) - 1, 1, -1
        call sum_over_nu(set, b, part)
        y = y*point%across_dissipation(:n) + part(:n)
      end do
    end associate
  contains
    pure subroutine sum_over_nu(set, b, total)
      type(nodes_t), intent(in) :: set
      integer, intent(in) :: b
      real(sp), intent(out) :: total(n)
      real(sp) :: term(lanes)
      real(sp) :: in_nu_and_w(max_nodes*(max_degree + 1))
      integer :: a, k

      associate (nodes => size(set%power, 2), degrees => fitted%degrees(:, f))
        ! A function of w alone is evaluated in one call, with across_nu in the place of v.
        if (nodes > 1 .and. all(degrees(:2) == 0)) then
          do k = 0, degrees(3)
            in_nu_and_w(k*nodes + 1:(k + 1)*nodes) = set%power(fitted%first(f) + k, :, b)
          end do
          call evaluate_polynomial([0, nodes - 1, degrees(3)], in_nu_and_w, n, point%w, &
                                   point%across_nu, point%w, total)
          return
        end if
      end associate
      call evaluate_polynomial(fitted%degrees(:, f), &
                               set%power(fitted%first(f):, size(set%power, 2), b), n, point%u, &
                               point%v, point%w, total)
      do a = size(set%power, 2) - 1, 1, -1
        call evaluate_polynomial(fitted%degrees(:, f), set%power(fitted%first(f):, a, b), n, &
                                 point%u, point%v, point%w, term)
        total = total*point%across_nu(:n) + term(:n)
      end do
    end subroutine sum_over_nu
  end subroutine evaluate_polynomials

  !> A coordinate from 0 to 1 across the range of nu, which is linear in 1/(nu + offset).
  elemental function nu_coordinate(nu, lowest, highest, offset) result(across)
    real(sp), intent(in) :: nu, lowest, highest, offset
    real(sp) :: across

    across = ((nu - lowest)*(highest + offset))/(max(highest - lowest, 1.0e-12_sp)*(nu + offset))
  end function nu_coordinate
end module warmrain_polynomial_functions
