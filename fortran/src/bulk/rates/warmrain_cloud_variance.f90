!> A scheme's coefficients averaged over the variance of water within the cloud.
!>
!> The sub-cells share the droplet number and the rain. Each coefficient is weighted with the
!> powers of the cloud water that multiply it in the equations of warmrain_coefficients.
!>
!> A sub-cell with x times the mean water has x**4 times the tail of one with the mean. So a cell's
!> mean tail already holds the variance, and the sub-cells share the one shape that gives that mean.
module warmrain_cloud_variance
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_host_terms, only: relative_variance
  use warmrain_kinds, only: wp
  use warmrain_moments, only: basic_moments
  use warmrain_schemes, only: scheme_coefficients, scheme_subcells, scheme_t
  use warmrain_subcells, only: subcells
  use warmrain_third_moments, only: least_tail_share, most_tail_share
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: averaged_coefficients

contains

  !> The fall speeds and evaporation are not averaged: they are those of the mean cloud water.
  pure subroutine averaged_coefficients(scheme, traits, n, cells, mean)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(cells_t), intent(inout) :: cells  !< holds each sub-cell in turn, and is then restored
    type(coefficients_t), intent(inout) :: mean
    real(wp), allocatable :: water(:, :), weight(:, :)  ! too large for a small stack
    type(coefficients_t), allocatable :: k              ! likewise
    real(wp), dimension(lanes) :: xc, cloud_water, tau, tail_share
    real(wp) :: mean_x4(lanes)  ! the mean of x**4 over the sub-cells
    real(wp) :: heaviest  ! mean droplet mass in a sub-cell [kg]
    logical :: wants_collisions, wants_speeds, wants_evaporation, has_third
    integer :: s

    has_third = traits%moments > basic_moments
    allocate (water(lanes, subcells), weight(lanes, subcells), k)
    call scheme_subcells(scheme, n, cells%host%term(:, relative_variance), water, weight)
    if (has_third) then
      mean_x4(:n) = 0
      do s = 1, subcells
        mean_x4(:n) = mean_x4(:n) + weight(:n, s)*fourth_power(water(:n, s))
      end do
      tail_share(:n) = max(cells%tail_share(:n)/mean_x4(:n), least_tail_share(cells%xc(:n)))
      cells%tail_share(:n) = tail_share(:n)
    end if
    wants_collisions = cells%wants_collisions
    wants_speeds = cells%wants_speeds
    wants_evaporation = cells%wants_evaporation
    cells%wants_collisions = .false.
    if (wants_speeds .or. wants_evaporation) call scheme_coefficients(scheme, n, cells, mean)
    if (.not. wants_collisions) return
    cells%wants_collisions = .true.
    cells%wants_speeds = .false.
    cells%wants_evaporation = .false.
    heaviest = merge(traits%limits%max_cloud, huge(heaviest), traits%limits_subcell_droplets)
    xc(:n) = cells%xc(:n)
    cloud_water(:n) = cells%cloud_water(:n)
    tau(:n) = cells%rain_fraction(:n)
    call clear(n, has_third, mean)
    k%breakup(:n) = 0
    do s = 1, subcells
      associate (x => water(:n, s))
        cells%xc(:n) = min(x*xc(:n), heaviest)
        cells%cloud_water(:n) = x*cloud_water(:n)
        cells%rain_fraction(:n) = tau(:n)/(x + (1 - x)*tau(:n))
        if (has_third) then
          cells%tail_share(:n) = max(min((x*x*x)*tail_share(:n), &
                                         most_tail_share(cells%xc(:n), traits%limits%threshold)), &
                                     least_tail_share(cells%xc(:n)))
        end if
      end associate
      call scheme_coefficients(scheme, n, cells, k)
      if (.not. has_third) k%droplet_accretion(:n) = k%accretion(:n)
      call add(n, weight(:, s), water(:, s), k, mean)
      if (has_third) call add_third(n, weight(:, s), water(:, s), mean_x4, k, mean)
    end do
    cells%xc(:n) = xc(:n)
    cells%cloud_water(:n) = cloud_water(:n)
    cells%rain_fraction(:n) = tau(:n)
    if (has_third) cells%tail_share(:n) = tail_share(:n)
    cells%wants_speeds = wants_speeds
    cells%wants_evaporation = wants_evaporation
  end subroutine averaged_coefficients

  pure subroutine clear(n, has_third, mean)
    integer, intent(in) :: n
    logical, intent(in) :: has_third
    type(coefficients_t), intent(inout) :: mean

    mean%autoconversion(:n) = 0
    mean%birth(:n) = 0
    mean%cloud_loss(:n) = 0
    mean%accretion(:n) = 0
    mean%droplet_accretion(:n) = 0
    mean%rain_loss(:n) = 0
    mean%breakup(:n) = 0
    if (.not. has_third) return
    mean%tail_growth(:n) = 0
    mean%tail_conversion(:n) = 0
    mean%tail_accretion(:n) = 0
    mean%zr_birth(:n) = 0
    mean%zr_accretion(:n) = 0
    mean%zr_growth(:n) = 0
    mean%zr_breakup(:n) = 0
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
    mean%droplet_accretion(:n) = mean%droplet_accretion(:n) + weight*k%droplet_accretion(:n)
    mean%rain_loss(:n) = mean%rain_loss(:n) + weight*k%rain_loss(:n)
    mean%breakup(:n) = mean%breakup(:n) + weight*k%breakup(:n)
  end subroutine add

  pure subroutine add_third(n, weight, x, mean_x4, k, mean)
    integer, intent(in) :: n
    real(wp), intent(in) :: weight(n), x(n), mean_x4(n)
    type(coefficients_t), intent(in) :: k
    type(coefficients_t), intent(inout) :: mean
    real(wp) :: of_tail(lanes)  ! the sub-cell's share of the cell's tail

    of_tail(:n) = weight*fourth_power(x)/mean_x4
    mean%tail_growth(:n) = mean%tail_growth(:n) + (of_tail(:n)*x)*k%tail_growth(:n)
    mean%tail_conversion(:n) = mean%tail_conversion(:n) + (of_tail(:n)*x)*k%tail_conversion(:n)
    mean%tail_accretion(:n) = mean%tail_accretion(:n) + of_tail(:n)*k%tail_accretion(:n)
    mean%zr_birth(:n) = mean%zr_birth(:n) + (weight*x*x)*k%zr_birth(:n)
    mean%zr_accretion(:n) = mean%zr_accretion(:n) + (weight*x)*k%zr_accretion(:n)
    mean%zr_growth(:n) = mean%zr_growth(:n) + weight*k%zr_growth(:n)
    mean%zr_breakup(:n) = mean%zr_breakup(:n) + weight*k%zr_breakup(:n)
  end subroutine add_third

  elemental function fourth_power(x) result(power)
    real(wp), intent(in) :: x
    real(wp) :: power

    power = (x*x)*(x*x)
  end function fourth_power
end module warmrain_cloud_variance
