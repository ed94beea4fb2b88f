!> A grid of drop masses that doubles every few bins, and the moments of a spectrum on it.
!>
!> A spectrum is the water in each bin [kg m-3], all of it in drops of the bin's central mass.
module warmrain_mass_grid
  use warmrain_constants, only: drop_mass, drop_radius
  use warmrain_kinds, only: dp
  implicit none
  private
  public :: mass_grid, edge_masses, product_position, spectrum_moments

  !> A spectrum's moments are those of a bulk scheme, followed by the radar reflectivity factor.
  integer, parameter, public :: spectrum_moment_count = 5

  type, public :: mass_grid_t
    integer :: bins = 0
    integer :: per_doubling = 1
    integer :: first_rain = 1      !< the first bin at or above the threshold
    real(dp) :: ratio = 2          !< between neighbouring masses
    real(dp), allocatable :: mass(:)  !< [kg]
  end type mass_grid_t

contains

  pure function mass_grid(bins, per_doubling, first_radius, threshold_radius, threshold_on_edge) &
    result(grid)
    integer, intent(in) :: bins, per_doubling
    real(dp), intent(in) :: first_radius, threshold_radius  !< [m]
    logical, intent(in) :: threshold_on_edge  !< shifts the grid, to put the threshold on a bin edge
    type(mass_grid_t) :: grid
    real(dp) :: threshold, first, below
    integer :: k

    grid%bins = bins
    grid%per_doubling = per_doubling
    grid%ratio = 2**(1.0_dp/per_doubling)
    threshold = drop_mass(threshold_radius)
    first = drop_mass(first_radius)
    if (threshold_on_edge) then
      below = floor(log(threshold/first)/log(grid%ratio)) + 0.5_dp
      first = threshold/2**(below/per_doubling)
    end if
    allocate (grid%mass(bins))
    do k = 0, bins - 1
      grid%mass(k + 1) = scale(first*2**(real(mod(k, per_doubling), dp)/per_doubling), &
                               k/per_doubling)
    end do
    grid%first_rain = count(grid%mass < threshold*(1 - 1.0e-12_dp)) + 1
  end function mass_grid

  !> The edges of the bins from `first` to `last`, each the geometric mean of two centres [kg].
  pure function edge_masses(grid, first, last) result(edge)
    type(mass_grid_t), intent(in) :: grid
    integer, intent(in) :: first, last
    real(dp), allocatable :: edge(:)

    allocate (edge, source=[grid%mass(first:last)/sqrt(grid%ratio), &
                            grid%mass(last)*sqrt(grid%ratio)])
  end function edge_masses

  !> Where the drop made from bins j - gap and j lands. Its mass is 1 + excess times that of bin j +
  !> shift, whatever j is.
  pure subroutine product_position(grid, gap, shift, excess)
    type(mass_grid_t), intent(in) :: grid
    integer, intent(in) :: gap
    integer, intent(out) :: shift
    real(dp), intent(out) :: excess

    excess = 2**(-real(gap, dp)/grid%per_doubling)
    shift = floor(log(1 + excess)/log(grid%ratio) + 1.0e-9_dp)
    if (shift > 0) excess = max((1 + excess)/2**(real(shift, dp)/grid%per_doubling) - 1, 0.0_dp)
  end subroutine product_position

  !> Nc and Nr [m-3], Lc and Lr [kg m-3], and the radar reflectivity factor [m6 m-3].
  pure function spectrum_moments(grid, water) result(moments)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: water(grid%bins)
    real(dp) :: moments(spectrum_moment_count)

    associate (r => grid%first_rain, x => grid%mass)
      moments = [sum(water(:r - 1)/x(:r - 1)), sum(water(r:)/x(r:)), sum(water(:r - 1)), &
                 sum(water(r:)), sum(water*x)*(2*drop_radius(1.0_dp))**6]
    end associate
  end function spectrum_moments
end module warmrain_mass_grid
