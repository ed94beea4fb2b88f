!> A calibration's functions of a cell's state, ready to evaluate over a block.
!>
!> The fit is good to a per cent, so they are evaluated in single precision in every build.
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
  public :: init_fitted_functions, without_cloud, place_in_box, place_rain, evaluate_function
  public :: nu_coordinate, dissipation_coordinate

  integer, parameter, public :: max_nodes = 8  !< across nu, and across dissipation

  !> The size of less rain than this share of the water is ignored: it is often a rounding residue.
  real(sp), parameter :: least_sized_rain = 1.0e-7_sp

  !> Coefficients, by term, by power of the place across nu, and by that across dissipation.
  type :: nodes_t
    real(sp), allocatable :: power(:, :, :)
  end type nodes_t

  type, public :: fitted_functions_t
    integer, allocatable :: degrees(:, :), first(:)
    !> Index 1 keeps the dependence on nu, or on dissipation, for cells that have their own; index
    !> 0 has the nodes blended at the scheme's value.
    type(nodes_t) :: nodes(0:1, 0:1)
    real(sp) :: centre(3), per_half_width(3)  !< of the box, in logarithms
    real(sp) :: trace_rain
    real(sp) :: nu_factor  !< at the scheme's nu
    real(sp) :: nu(2), nu_offset, max_dissipation
  end type fitted_functions_t

  !> Where a block's cells lie.
  type, public :: place_t
    real(sp), dimension(lanes) :: u, v, w  !< droplet mass, rain fraction, raindrop mass: -1 to 1
    real(sp) :: beyond(lanes)              !< how far ln(xc) lies outside the box
    real(sp) :: thinning(lanes)            !< of the air, if the scheme follows the density
    real(sp) :: nu(lanes)                  !< if the cells have their own
    real(sp), dimension(lanes) :: across_nu, across_dissipation  !< then from -1 to 1
    integer :: own_nu, own_dissipation     !< indices into `nodes`
  end type place_t

contains

  pure subroutine init_fitted_functions(fitted, calibration, own_nu, own_dissipation)
    type(fitted_functions_t), intent(out) :: fitted
    type(calibration_t), intent(in) :: calibration
    real(dp), intent(in) :: own_nu, own_dissipation  !< the scheme's
    real(dp), allocatable :: power(:, :, :), at_nu(:, :, :)
    real(dp) :: low(3), high(3)
    real(sp) :: across_nu, across_dissipation
    integer :: f, a, b

    allocate (fitted%degrees, source=calibration%degrees)
    allocate (fitted%first, source=first_terms(calibration%degrees))
    associate (box => calibration%box)
      low = log([drop_mass(box%droplet_radius(1)), box%trace_rain, drop_mass(box%rain_radius(1))])
      high = log([drop_mass(box%droplet_radius(2)), 1 + box%trace_rain, &
                  drop_mass(box%rain_radius(2))])
      fitted%trace_rain = real(box%trace_rain, sp)
      fitted%nu_offset = real(box%nu_offset, sp)
    end associate
    fitted%centre = real((low + high)/2, sp)
    fitted%per_half_width = real(2/(high - low), sp)
    fitted%nu = real(calibration%nu, sp)
    fitted%max_dissipation = real(calibration%max_dissipation, sp)
    fitted%nu_factor = nu_factor(real(own_nu, sp), fitted%nu_offset)

    allocate (power, source=calibration%control)
    do b = 1, size(power, 3)
      do a = 1, size(power, 2)
        do f = 1, size(fitted%degrees, 2)
          associate (terms => power(fitted%first(f):fitted%first(f + 1) - 1, a, b))
            terms = centred_powers(terms, fitted%degrees(:, f))
          end associate
        end do
      end do
    end do
    across_nu = nu_coordinate(real(own_nu, sp), fitted%nu(1), fitted%nu(2), fitted%nu_offset)
    across_dissipation = dissipation_coordinate(real(own_dissipation, sp), fitted%max_dissipation)
    allocate (at_nu, source=blended(power, 2, across_nu))
    fitted%nodes(1, 1)%power = in_powers(power)
    fitted%nodes(0, 1)%power = in_powers(at_nu)
    fitted%nodes(1, 0)%power = in_powers(blended(power, 3, across_dissipation))
    fitted%nodes(0, 0)%power = real(blended(at_nu, 3, across_dissipation), sp)
  end subroutine init_fitted_functions

  !> With the nodes too turned from Bernstein coefficients into those of powers.
  pure function in_powers(nodes) result(power)
    real(dp), intent(in) :: nodes(:, :, :)
    real(sp) :: power(size(nodes, 1), size(nodes, 2), size(nodes, 3))
    integer :: term

    do term = 1, size(nodes, 1)
      power(term, :, :) = reshape(real(centred_powers([nodes(term, :, :)], &
        [size(nodes, 2) - 1, size(nodes, 3) - 1, 0]), sp), [size(nodes, 2), size(nodes, 3)])
    end do
  end function in_powers

  !> The calibration at the corner of the box where there is no cloud: u = -1 and v = 1.
  pure function without_cloud(calibration) result(corner)
    type(calibration_t), intent(in) :: calibration
    type(calibration_t) :: corner
    integer :: first(size(calibration%degrees, 2) + 1), f, k

    first = first_terms(calibration%degrees)
    corner = calibration
    corner%degrees(1:2, :) = 0
    associate (d => calibration%degrees)
      corner%control = calibration%control( &
                       [((first(f) + (d(1, f) + 1)*(d(2, f) + (d(2, f) + 1)*k), k=0, d(3, f)), &
                         f=1, size(d, 2))], :, :)
    end associate
  end function without_cloud

  !> With the nodes along one axis, 2 or 3, blended into one.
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

  pure subroutine place_in_box(fitted, n, sizes, host, place)
    type(fitted_functions_t), intent(in) :: fitted
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(host_block_t), intent(in) :: host
    type(place_t), intent(out) :: place
    real(sp), dimension(lanes) :: xc, offset_tau
    real(sp) :: free, sized
    integer :: i

    call place_rain(fitted, n, sizes, host, place)
    if (host%given(nu)) then
      xc(:n) = sizes%xc(:n)*nu_factor(place%nu(:n), fitted%nu_offset)
    else
      xc(:n) = sizes%xc(:n)*fitted%nu_factor
    end if
    offset_tau(:n) = sizes%rain_fraction(:n) + fitted%trace_rain
    call quick_log_array(n, xc, place%u)
    call quick_log_array(n, offset_tau, place%v)
    do i = 1, n
      free = (place%u(i) - fitted%centre(1))*fitted%per_half_width(1)
      place%u(i) = min(max(free, -1.0_sp), 1.0_sp)
      place%beyond(i) = (free - place%u(i))*(1/fitted%per_half_width(1))
      place%v(i) = (place%v(i) - fitted%centre(2))*fitted%per_half_width(2)
      sized = min(sizes%rain_fraction(i)*(1/least_sized_rain), 1.0_sp)
      place%w(i) = (place%w(i) + 1)*(sized*(2 - sized)) - 1
    end do
  end subroutine place_in_box

  !> Sets all but u and v. A cell's own nu and dissipation rate are held to the range.
  pure subroutine place_rain(fitted, n, sizes, host, place)
    type(fitted_functions_t), intent(in) :: fitted
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(host_block_t), intent(in) :: host
    type(place_t), intent(out) :: place

    call quick_log_array(n, sizes%xr, place%w)
    place%w(:n) = min(max((place%w(:n) - fitted%centre(3))*fitted%per_half_width(3), -1.0_sp), &
                      1.0_sp)
    place%own_nu = merge(1, 0, host%given(nu))
    place%own_dissipation = merge(1, 0, host%given(dissipation))
    if (host%given(nu)) then
      place%nu(:n) = min(max(real(host%term(:n, nu), sp), fitted%nu(1)), fitted%nu(2))
      place%across_nu(:n) = 2*nu_coordinate(place%nu(:n), fitted%nu(1), fitted%nu(2), &
                                            fitted%nu_offset) - 1
    end if
    if (host%given(dissipation)) then
      place%across_dissipation(:n) = 2*dissipation_coordinate( &
        real(host%term(:n, dissipation), sp), fitted%max_dissipation) - 1
    end if
  end subroutine place_rain

  pure subroutine evaluate_function(fitted, f, n, place, y)
    type(fitted_functions_t), intent(in) :: fitted
    integer, intent(in) :: f, n
    type(place_t), intent(in) :: place
    real(sp), intent(out) :: y(n)
    real(sp) :: part(lanes)
    integer :: b

    associate (set => fitted%nodes(place%own_nu, place%own_dissipation))
      call sum_over_nu(set, size(set%power, 3), y)
      do b = size(set%power, 3) - 1, 1, -1
        call sum_over_nu(set, b, part)
        y = y*place%across_dissipation(:n) + part(:n)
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
        if (nodes > 1 .and. all(degrees(:2) == 0)) then  ! nu can take the place of v
          do k = 0, degrees(3)
            in_nu_and_w(k*nodes + 1:(k + 1)*nodes) = set%power(fitted%first(f) + k, :, b)
          end do
          call evaluate_polynomial([0, nodes - 1, degrees(3)], in_nu_and_w, n, place%w, &
                                   place%across_nu, place%w, total)
          return
        end if
      end associate
      call evaluate_polynomial(fitted%degrees(:, f), &
                               set%power(fitted%first(f):, size(set%power, 2), b), n, place%u, &
                               place%v, place%w, total)
      do a = size(set%power, 2) - 1, 1, -1
        call evaluate_polynomial(fitted%degrees(:, f), set%power(fitted%first(f):, a, b), n, &
                                 place%u, place%v, place%w, term)
        total = total*place%across_nu(:n) + term(:n)
      end do
    end subroutine sum_over_nu
  end subroutine evaluate_function

  !> The closure sees the droplets' mean mass times this. The product is a mass in their tail, and
  !> clouds that share it rain at much the same time.
  elemental function nu_factor(nu, offset) result(factor)
    real(sp), intent(in) :: nu, offset
    real(sp) :: factor

    factor = (nu + offset)/(nu + 1)
  end function nu_factor

  !> From 0 to 1 across the range of nu, linear in 1/(nu + offset).
  elemental function nu_coordinate(nu, lowest, highest, offset) result(across)
    real(sp), intent(in) :: nu, lowest, highest, offset
    real(sp) :: across

    across = ((nu - lowest)*(highest + offset))/(max(highest - lowest, 1.0e-12_sp)*(nu + offset))
  end function nu_coordinate

  !> From 0 to 1 across the range of dissipation rates, linear in their root.
  elemental function dissipation_coordinate(dissipation, highest) result(across)
    real(sp), intent(in) :: dissipation, highest  !< [m2 s-3]
    real(sp) :: across

    across = sqrt(min(dissipation/max(highest, 1.0e-12_sp), 1.0_sp))
  end function dissipation_coordinate
end module warmrain_fitted_functions
