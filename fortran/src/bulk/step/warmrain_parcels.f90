!> A block of cells as the host step carries them: per kg of their water, in single precision.
!>
!> Beside the state, the step sums its changes. They are added to the host's own values, so the
!> host's state and budgets keep their precision however short the step is.
module warmrain_parcels
  use warmrain_cell_scans, only: max_number
  use warmrain_cells, only: host_block_t, lanes
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, moment_count, rain_mass, rain_number
  use warmrain_traits, only: limits_t
  implicit none
  private
  public :: start_parcels, find_moments

  !> What a step leaves as it is.
  type, public :: parcels_t
    real(wp) :: water(lanes)           !< [kg kg-1]
    real(sp) :: content(lanes)         !< of all the water, if it filled the cloud [kg m-3]
    real(sp) :: rain_content(lanes)    !< the same, if it filled the rain's share of the cell
    real(sp) :: first_droplets(lanes)  !< at the start, per kg of water [kg-1]
  end type parcels_t

  type, public :: state_t
    real(sp) :: cloud(lanes), rain(lanes)  !< shares of the water
    real(sp) :: droplets(lanes)            !< as a share of the first
    real(sp) :: drops(lanes)               !< of rain, per kg of water [kg-1]
  end type state_t

  !> In the units of state_t.
  type, public :: change_t
    real(sp), dimension(lanes) :: converted, droplets_lost, drops_gained
  end type change_t

  real(wp), parameter :: most_droplets = 1.0e22_wp  !< far lighter than any size limit [kg-1]
  !> The most by which a state drifts, as a share of itself, over the sub-steps of a usual step.
  real(wp), parameter, public :: rounding = 2.0e-6_wp

contains

  !> Fills the lanes from `first` to `last`. A negative value counts as empty.
  pure subroutine start_parcels(limits, first, last, nc, nr, qc, qr, host, parcels, state)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: first, last
    real(wp), intent(in) :: nc(last), nr(last), qc(last), qr(last)
    type(host_block_t), intent(in) :: host
    type(parcels_t), intent(inout) :: parcels
    type(state_t), intent(inout) :: state
    real(wp) :: per_lightest, cloud, rain, water, per_water
    integer :: i

    per_lightest = 1/limits%min_rain
    do i = first, last
      cloud = max(qc(i), 0.0_wp)
      rain = max(qr(i), 0.0_wp)
      water = cloud + rain
      per_water = 1/water
      parcels%water(i) = water
      parcels%content(i) = real(host%in_cloud(i)*water, sp)
      parcels%rain_content(i) = real((host%in_cloud(i)*water)*host%rain_dilution(i), sp)
      parcels%first_droplets(i) = real(min(max(nc(i), 0.0_wp), most_droplets*water)*per_water, sp)
      state%cloud(i) = real(cloud*per_water, sp)
      state%rain(i) = real(rain*per_water, sp)
      state%droplets(i) = 1
      state%drops(i) = real(first_drops(nr(i), rain, per_lightest)*per_water, sp)
    end do
  end subroutine start_parcels

  !> The moments that the host's have become. None is negative.
  pure subroutine find_moments(limits, n, start, state, change, now)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    real(wp), intent(in) :: start(lanes, moment_count)  !< as the host gave them
    type(state_t), intent(in) :: state
    type(change_t), intent(in) :: change
    real(wp), intent(out) :: now(lanes, moment_count)
    real(wp) :: per_lightest, per_heaviest, cloud, rain, water, moved, left, nr
    integer :: i

    per_lightest = 1/limits%min_rain
    per_heaviest = 1/limits%max_rain
    do i = 1, n
      cloud = max(start(i, cloud_mass), 0.0_wp)
      rain = max(start(i, rain_mass), 0.0_wp)
      water = cloud + rain
      moved = min(water*change%converted(i), cloud)
      left = min(changed(cloud, -moved, water*state%cloud(i)), cloud)
      now(i, cloud_mass) = left
      now(i, rain_mass) = rain + (moved + ((cloud - moved) - left))
      now(i, cloud_number) = max(start(i, cloud_number), 0.0_wp) &
        *changed(1.0_wp, -real(change%droplets_lost(i), wp), real(state%droplets(i), wp))
      nr = changed(first_drops(start(i, rain_number), rain, per_lightest), &
                   water*change%drops_gained(i), water*state%drops(i))
      now(i, rain_number) = min(max(nr, now(i, rain_mass)*per_heaviest), max_number)
    end do
  end subroutine find_moments

  !> Raindrops without water to fill them are dropped.
  elemental function first_drops(nr, qr, per_lightest) result(drops)
    real(wp), intent(in) :: nr, qr, per_lightest
    real(wp) :: drops

    drops = min(max(nr, 0.0_wp), qr*per_lightest)
  end function first_drops

  !> The sum is the more precise, unless changes far larger than the value have come and gone.
  elemental function changed(start, change, rounded) result(after)
    real(wp), intent(in) :: start, change
    real(wp), intent(in) :: rounded  !< the value as the step carried it
    real(wp) :: after

    after = min(max(start + change, (1 - rounding)*rounded), (1 + rounding)*rounded)
  end function changed
end module warmrain_parcels
