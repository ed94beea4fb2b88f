!> A scheme's coefficients averaged over the variance of water within the cloud.
!>
!> The sub-cells share the droplet number and the rain. Each coefficient is weighted with the
!> powers of the cloud water that multiply it in the equations of warmrain_coefficients.
module warmrain_cloud_variance
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_host_terms, only: relative_variance
  use warmrain_kinds, only: wp
  use warmrain_schemes, only: scheme_coefficients, scheme_subcells, scheme_t
  use warmrain_subcells, only: subcells
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: averaged_coefficients

contains

  !> The fall speeds are not averaged: they are those of the mean cloud water.
  pure subroutine averaged_coefficients(scheme, traits, n, cells, mean)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(cells_t), intent(inout) :: cells  !< holds each sub-cell in turn, and is then restored
    type(coefficients_t), intent(inout) :: mean
    real(wp), allocatable :: water(:, :), weight(:, :)  ! too large for a small stack
    real(wp), dimension(lanes) :: xc, cloud_water, tau
    type(coefficients_t) :: k
    real(wp) :: heaviest  ! mean droplet mass in a sub-cell [kg]
    logical :: wants_speeds
    integer :: s

    wants_speeds = cells%wants_speeds
    cells%wants_collisions = .false.
    if (wants_speeds) call scheme_coefficients(scheme, n, cells, mean)
    cells%wants_collisions = .true.
    cells%wants_speeds = .false.
    allocate (water(lanes, subcells), weight(lanes, subcells))
    call scheme_subcells(scheme, n, cells%host%term(:, relative_variance), water, weight)
    heaviest = merge(traits%limits%max_cloud, huge(heaviest), traits%limits_subcell_droplets)
    xc(:n) = cells%xc(:n)
    cloud_water(:n) = cells%cloud_water(:n)
    tau(:n) = cells%rain_fraction(:n)
    call clear(n, mean)
    k%breakup(:n) = 0
    do s = 1, subcells
      associate (x => water(:n, s))
        cells%xc(:n) = min(x*xc(:n), heaviest)
        cells%cloud_water(:n) = x*cloud_water(:n)
        cells%rain_fraction(:n) = tau(:n)/(x + (1 - x)*tau(:n))
      end associate
      call scheme_coefficients(scheme, n, cells, k)
      call add(n, weight(:, s), water(:, s), k, mean)
    end do
    cells%xc(:n) = xc(:n)
    cells%cloud_water(:n) = cloud_water(:n)
    cells%rain_fraction(:n) = tau(:n)
    cells%wants_speeds = wants_speeds
  end subroutine averaged_coefficients

  pure subroutine clear(n, mean)
    integer, intent(in) :: n
    type(coefficients_t), intent(inout) :: mean

    mean%autoconversion(:n) = 0
    mean%birth(:n) = 0
    mean%cloud_loss(:n) = 0
    mean%accretion(:n) = 0
    mean%droplet_accretion(:n) = 0
    mean%rain_loss(:n) = 0
    mean%breakup(:n) = 0
  end subroutine clear

  pure subroutine add(n, weight, x, k, mean)
    integer, intent(in) :: n
    real(wp), intent(in) :: weight(n)  !< the sub-cell's share of the cloud's area
    real(wp), intent(in) :: x(n)       !< its cloud water over the mean
    type(coefficients_t), intent(in) :: k
    type(coefficients_t), intent(inout) :: mean

    mean%autoconversion(:n) = mean%autoconversion(:n) + (weight*x*x)*k%autoconversion(:n)
    mean%birth(:n) = mean%birth(:n) + (weight*x*x)*k%birth(:n)
    mean%cloud_loss(:n) = mean%cloud_loss(:n) + (weight*x)*k%cloud_loss(:n)
    mean%accretion(:n) = mean%accretion(:n) + (weight*x)*k%accretion(:n)
    mean%droplet_accretion(:n) = mean%droplet_accretion(:n) + weight*k%accretion(:n)
    mean%rain_loss(:n) = mean%rain_loss(:n) + weight*k%rain_loss(:n)
    mean%breakup(:n) = mean%breakup(:n) + weight*k%breakup(:n)
  end subroutine add
end module warmrain_cloud_variance
