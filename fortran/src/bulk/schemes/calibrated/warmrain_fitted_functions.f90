!> A calibration's functions of a cell's state, ready to evaluate over a block.
!>
!> Each function is a polynomial in u, v and w, which warmrain_calibrated defines. Its coefficients
!> are in turn polynomials in a coordinate across the range of nu, and in one across the range of
!> dissipation rates. The Bernstein coefficients in those two directions are called nodes.
!>
!> The fit is good to about a per cent, so it is evaluated in single precision in every build.
module warmrain_fitted_functions
  use warmrain_bernstein, only: bernstein_weights, centred_powers
  use warmrain_calibration, only: calibration_t, first_terms
  use warmrain_cells, only: host_block_t, lanes
  use warmrain_coefficients, only: sizes_t
  use warmrain_constants, only: drop_mass
  use warmrain_fitted_polynomials, only: evaluate_polynomial, max_degree
  use warmrain_host_terms, only: dissipation, nu
  use warmrain_kinds, only: dp, sp
  use warmrain_vector_math, only: quick_log_array
  implicit none
  private
  public :: init_fitted_functions, without_cloud, find_coordinates, find_rain_coordinates
  public :: evaluate_function, nu_coordinate, dissipation_coordinate

  integer, parameter, public :: max_nodes = 8  !< across nu, and across dissipation

  !> Below this rain fraction, the raindrops' size counts less and less. So little rain is often a
  !> rounding residue, whose mean mass means nothing.
  real(sp), parameter :: min_sized_rain = 1.0e-7_sp

  !> Coefficients, by term in u, v and w, by power of across_nu, and by power of across_dissipation.
  type :: nodes_t
    real(sp), allocatable :: power(:, :, :)
  end type nodes_t

  type, public :: fitted_functions_t
    integer, allocatable :: degrees(:, :), first(:)
    !> Four versions of the coefficients. The first index is 1 where the host gives each cell its
    !> own nu, and 0 where the scheme's nu has already been put in. The second does the same for the
    !> dissipation rate.
    type(nodes_t) :: nodes(0:1, 0:1)
    real(sp) :: centre(3), per_half_width(3)  !< of the domain, in the logarithms behind u, v and w
    real(sp) :: trace_rain
    real(sp) :: nu_factor  !< at the scheme's nu
    real(sp) :: nu(2), nu_offset, max_dissipation
  end type fitted_functions_t

  !> The coordinates of a block's cells in the polynomials' domain.
  type, public :: coordinates_t
    real(sp), dimension(lanes) :: u, v, w  !< droplet mass, rain fraction, raindrop mass: -1 to 1
    real(sp) :: beyond(lanes)  !< how far the logarithm behind u lies outside the domain
    real(sp) :: log_density_ratio(lanes)  !< ln(calibration's density/density), if followed
    real(sp) :: nu(lanes)  !< set only if the host gives nu
    real(sp), dimension(lanes) :: across_nu, across_dissipation  !< -1 to 1; set only if given
    integer :: nu_index, dissipation_index  !< which version in `nodes` applies
  end type coordinates_t

contains

  pure subroutine init_fitted_functions(fitted, calibration, scheme_nu, scheme_dissipation)
    type(fitted_functions_t), intent(out) :: fitted
    type(calibration_t), intent(in) :: calibration
    real(dp), intent(in) :: scheme_nu, scheme_dissipation
    real(dp), allocatable :: power(:, :, :), at_nu(:, :, :)
    real(dp) :: low(3), high(3)
    real(sp) :: across_nu, across_dissipation
    integer :: f, a, b

    allocate (fitted%degrees, source=calibration%degrees)
    allocate (fitted%first, source=first_terms(calibration%degrees))
    associate (domain => calibration%domain)
      low = log([drop_mass(domain%droplet_radius(1)), domain%trace_rain, &
                 drop_mass(domain%rain_radius(1))])
      high = log([drop_mass(domain%droplet_radius(2)), 1 + domain%trace_rain, &
                  drop_mass(domain%rain_radius(2))])
      fitted%trace_rain = real(domain%trace_rain, sp)
      fitted%nu_offset = real(domain%nu_offset, sp)
    end associate
    fitted%centre = real((low + high)/2, sp)
    fitted%per_half_width = real(2/(high - low), sp)
    fitted%nu = real(calibration%nu, sp)
    fitted%max_dissipation = real(calibration%max_dissipation, sp)
    fitted%nu_factor = nu_factor(real(scheme_nu, sp), fitted%nu_offset)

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
    across_nu = nu_coordinate(real(scheme_nu, sp), fitted%nu(1), fitted%nu(2), fitted%nu_offset)
    across_dissipation = dissipation_coordinate(real(scheme_dissipation, sp), &
                                                fitted%max_dissipation)
    allocate (at_nu, source=blended(power, 2, across_nu))
    fitted%nodes(1, 1)%power = in_powers(power)
    fitted%nodes(0, 1)%power = in_powers(at_nu)
    fitted%nodes(1, 0)%power = in_powers(blended(power, 3, across_dissipation))
    fitted%nodes(0, 0)%power = real(blended(at_nu, 3, across_dissipation), sp)
  end subroutine init_fitted_functions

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

  pure subroutine find_coordinates(fitted, n, sizes, host, point)
    type(fitted_functions_t), intent(in) :: fitted
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(host_block_t), intent(in) :: host
    type(coordinates_t), intent(out) :: point
    real(sp), dimension(lanes) :: xc, offset_tau
    real(sp) :: unclamped, size_weight
    integer :: i

    call find_rain_coordinates(fitted, n, sizes, host, point)
    if (host%given(nu)) then
      xc(:n) = sizes%xc(:n)*nu_factor(point%nu(:n), fitted%nu_offset)
    else
      xc(:n) = sizes%xc(:n)*fitted%nu_factor
    end if
    offset_tau(:n) = sizes%rain_fraction(:n) + fitted%trace_rain
    call quick_log_array(n, xc, point%u)
    call quick_log_array(n, offset_tau, point%v)
    do i = 1, n
      unclamped = (point%u(i) - fitted%centre(1))*fitted%per_half_width(1)
      point%u(i) = min(max(unclamped, -1.0_sp), 1.0_sp)
      point%beyond(i) = (unclamped - point%u(i))*(1/fitted%per_half_width(1))
      point%v(i) = (point%v(i) - fitted%centre(2))*fitted%per_half_width(2)
      size_weight = min(sizes%rain_fraction(i)*(1/min_sized_rain), 1.0_sp)
      point%w(i) = (point%w(i) + 1)*(size_weight*(2 - size_weight)) - 1
    end do
  end subroutine find_coordinates

  !> Sets the coordinates other than u and v. A cell's own nu and dissipation rate are clamped to
  !> the calibration's ranges.
  pure subroutine find_rain_coordinates(fitted, n, sizes, host, point)
    type(fitted_functions_t), intent(in) :: fitted
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(host_block_t), intent(in) :: host
    type(coordinates_t), intent(out) :: point

    call quick_log_array(n, sizes%xr, point%w)
    point%w(:n) = min(max((point%w(:n) - fitted%centre(3))*fitted%per_half_width(3), -1.0_sp), &
                      1.0_sp)
    point%nu_index = merge(1, 0, host%given(nu))
    point%dissipation_index = merge(1, 0, host%given(dissipation))
    if (host%given(nu)) then
      point%nu(:n) = min(max(real(host%term(:n, nu), sp), fitted%nu(1)), fitted%nu(2))
      point%across_nu(:n) = 2*nu_coordinate(point%nu(:n), fitted%nu(1), fitted%nu(2), &
                                            fitted%nu_offset) - 1
    end if
    if (host%given(dissipation)) then
      point%across_dissipation(:n) = 2*dissipation_coordinate( &
        real(host%term(:n, dissipation), sp), fitted%max_dissipation) - 1
    end if
  end subroutine find_rain_coordinates

  !> Evaluates function f, by Horner's rule across dissipation and, within that, across nu.
  pure subroutine evaluate_function(fitted, f, n, point, y)
    type(fitted_functions_t), intent(in) :: fitted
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
  end subroutine evaluate_function

  !> The factor on xc in the coordinate u. The product is a mass in the tail of the droplets'
  !> spectrum, and clouds that have the same product rain at much the same time.
  elemental function nu_factor(nu, offset) result(factor)
    real(sp), intent(in) :: nu, offset
    real(sp) :: factor

    factor = (nu + offset)/(nu + 1)
  end function nu_factor

  !> A coordinate from 0 to 1 across the range of nu, which is linear in 1/(nu + offset).
  elemental function nu_coordinate(nu, lowest, highest, offset) result(across)
    real(sp), intent(in) :: nu, lowest, highest, offset
    real(sp) :: across

    across = ((nu - lowest)*(highest + offset))/(max(highest - lowest, 1.0e-12_sp)*(nu + offset))
  end function nu_coordinate

  !> A coordinate from 0 to 1 across the range of dissipation rates, linear in their square root.
  elemental function dissipation_coordinate(dissipation, highest) result(across)
    real(sp), intent(in) :: dissipation, highest  !< [m2 s-3]
    real(sp) :: across

    across = sqrt(min(dissipation/max(highest, 1.0e-12_sp), 1.0_sp))
  end function dissipation_coordinate
end module warmrain_fitted_functions
