!> Puts drops on a grid, keeping both their water and their number.
module warmrain_initial_spectra
  use warmrain_constants, only: drop_mass, drop_radius
  use warmrain_kinds, only: dp
  use warmrain_mass_grid, only: mass_grid_t
  use warmrain_status, only: fail, in_range, require_range, status_bad_argument, &
                             status_bad_shape, text
  implicit none
  private
  public :: add_gamma, add_lognormal, add_drops, check_drops

  real(dp), parameter, public :: max_content = 1.0_dp  !< [kg m-3]
  real(dp), parameter :: log_of_empty = -1.0e30_dp     !< stands for ln(0) in an empty bin
  !> An analytic spectrum is also sampled over this many doublings of mass below the first bin.
  integer, parameter :: doublings_below = 60

contains

  !> Adds n(x) ~ x**nu exp(-(nu + 1) x/mean). Each routine keeps an earlier failure.
  pure subroutine add_gamma(grid, lwc, radius, nu, water, status, message)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: lwc     !< [kg m-3]
    real(dp), intent(in) :: radius  !< of the mean mass [m]
    real(dp), intent(in) :: nu
    real(dp), intent(inout) :: water(grid%bins)
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    real(dp), allocatable :: y(:)

    call require_range("nu", nu, -0.9_dp, 1.0e4_dp, status, message)
    call extended_grid(grid, lwc, radius, y, status, message)
    if (status > 0) return
    call add_sampled(grid, lwc, radius, (nu + 1)*(y - exp(y)), water)
  end subroutine add_gamma

  pure subroutine add_lognormal(grid, lwc, radius, sigma, water, status, message)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: lwc, radius  !< as for add_gamma
    real(dp), intent(in) :: sigma        !< geometric standard deviation of the radius
    real(dp), intent(inout) :: water(grid%bins)
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    real(dp), allocatable :: y(:)
    real(dp) :: variance

    call require_range("sigma", sigma, 1.001_dp, 3.0_dp, status, message)
    call extended_grid(grid, lwc, radius, y, status, message)
    if (status > 0) return
    variance = (3*log(sigma))**2
    call add_sampled(grid, lwc, radius, -(y + variance/2)**2/(2*variance), water)
  end subroutine add_lognormal

  !> Adds drops of given radii, each shared between the bins either side of it.
  pure subroutine add_drops(grid, radius, number, water, status, message)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: radius(:)  !< [m]
    real(dp), intent(in) :: number(:)  !< [m-3]
    real(dp), intent(inout) :: water(grid%bins)
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    real(dp), allocatable :: binned(:)
    real(dp) :: x, upper, lwc, mean_radius
    integer :: i, k

    call check_drops(radius, number, status, message)
    if (status > 0) return
    if (.not. any(number > 0)) return
    lwc = sum(number*drop_mass(radius))
    mean_radius = drop_radius(lwc/sum(number))
    call require_on_grid(grid, lwc, mean_radius, status, message)
    call require_range("the largest drop's radius", maxval(radius, number > 0), 0.0_dp, &
                       drop_radius(grid%mass(grid%bins)*(1 + 1.0e-9_dp)), status, message)
    if (status > 0) return
    allocate (binned(grid%bins), source=0.0_dp)
    do i = 1, size(radius)
      x = drop_mass(radius(i))
      k = min(max(1 + floor(log(x/grid%mass(1))/log(grid%ratio)), 1), grid%bins - 1)
      upper = min(max((x - grid%mass(k))/(grid%mass(k + 1) - grid%mass(k)), 0.0_dp), 1.0_dp)
      binned(k:k + 1) = binned(k:k + 1) + number(i)*[1 - upper, upper]
    end do
    if (abs(sum(binned*grid%mass) - lwc) <= 1.0e-13_dp*lwc) then
      water = water + binned*grid%mass
    else  ! some drops lie below the first bin
      call add_with_mean_mass(grid, lwc, mean_radius, &
                              merge(log(max(binned, tiny(x))), log_of_empty, binned > 0), water)
    end if
  end subroutine add_drops

  pure subroutine check_drops(radius, number, status, message)
    real(dp), intent(in) :: radius(:), number(:)
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    integer :: i

    if (status <= 0 .and. size(radius) /= size(number)) then
      call fail(status_bad_shape, "radius and number differ in size", status, message)
    end if
    do i = 1, size(radius)
      if (status > 0) return
      call require_range("a drop's radius", radius(i), 1.0e-10_dp, 1.0e3_dp, status, message)
      call require_range("a drop number", number(i), 0.0_dp, 1.0e18_dp, status, message)
    end do
  end subroutine check_drops

  pure subroutine require_on_grid(grid, lwc, radius, status, message)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: lwc, radius
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    real(dp) :: ends(2)

    call require_range("lwc [kg/m3]", lwc, 0.0_dp, max_content, status, message)
    if (status > 0) return
    ends = drop_radius(grid%mass([1, grid%bins]))
    if (in_range(radius, ends(1)*(1 - 1.0e-14_dp), ends(2)*(1 + 1.0e-14_dp))) return
    call fail(status_bad_argument, "the mean radius is "//trim(text(radius))//" m; it must lie " &
              //"on the grid, from "//trim(text(ends(1)))//" to "//trim(text(ends(2)))//" m", &
              status, message)
  end subroutine require_on_grid

  !> y = ln(mass/mean mass) for the bins of the grid, continued for doublings_below below the first.
  pure subroutine extended_grid(grid, lwc, radius, y, status, message)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: lwc, radius
    real(dp), allocatable, intent(out) :: y(:)
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    integer :: k

    call require_on_grid(grid, lwc, radius, status, message)
    if (status > 0) return
    y = log(grid%mass(1)/drop_mass(radius)) &
        + log(grid%ratio)*[(k, k=-doublings_below*grid%per_doubling, grid%bins - 1)]
  end subroutine extended_grid

  !> Adds a spectrum sampled on the extended grid. Drops below the first bin are counted in it.
  pure subroutine add_sampled(grid, lwc, radius, log_number, water)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: lwc, radius, log_number(:)
    real(dp), intent(inout) :: water(grid%bins)
    real(dp) :: peak, in_first_bin  ! logarithms of numbers
    integer :: first

    first = size(log_number) - grid%bins + 1
    peak = maxval(log_number(:first))
    in_first_bin = peak + log(sum(exp_without_underflow(log_number(:first) - peak)))
    call add_with_mean_mass(grid, lwc, radius, [in_first_bin, log_number(first + 1:)], water)
  end subroutine add_sampled

  !> Adds a spectrum, multiplied by the power of mass that gives it the right mean mass. The power
  !> is found by bisection, and is near zero on a grid that resolves the spectrum.
  pure subroutine add_with_mean_mass(grid, lwc, radius, log_number, water)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: lwc, radius, log_number(grid%bins)
    real(dp), intent(inout) :: water(grid%bins)
    real(dp), allocatable :: number(:), y(:)
    real(dp) :: low, high, middle
    integer :: halving

    allocate (number(grid%bins))
    allocate (y, source=log(grid%mass/drop_mass(radius)))
    low = -20
    high = 20
    do halving = 1, 64
      middle = (low + high)/2
      number(:) = log_number + sinh(middle)*y
      number(:) = exp_without_underflow(number - maxval(number))
      if (sum(number*grid%mass) > drop_mass(radius)*sum(number)) then
        high = middle
      else
        low = middle
      end if
    end do
    water = water + number*grid%mass*(lwc/sum(number*grid%mass))
  end subroutine add_with_mean_mass

  !> exp of a value that is not positive, or zero where that would be negligible.
  elemental function exp_without_underflow(logarithm) result(value)
    real(dp), intent(in) :: logarithm
    real(dp) :: value

    value = 0
    if (logarithm > -200) value = exp(logarithm)
  end function exp_without_underflow
end module warmrain_initial_spectra
