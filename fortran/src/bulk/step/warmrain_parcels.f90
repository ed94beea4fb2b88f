!> Cells in the form that the sub-steps work on, here called parcels.
!>
!> Collisions conserve a cell's water, so a parcel's state is taken per kg of that water. This keeps
!> it within the range of single precision, which fits twice as many cells into a vector.
!>
!> Beside the state, the step sums its changes. At the end those are added to the host's own values,
!> so the host's state and budgets keep their precision however short the step is.
module warmrain_parcels
  use warmrain_cell_scans, only: max_number
  use warmrain_cells, only: host_block_t, lanes
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, rain_mass, rain_number
  use warmrain_traits, only: limits_t
  implicit none
  private
  public :: start_parcels, find_moments, limit_raindrops

  !> What stays constant during a step.
  type, public :: parcels_t
    real(wp) :: water(lanes)             !< qc + qr [kg kg-1]
    real(sp) :: water_in_cloud(lanes)    !< Lc if all the water were cloud [kg m-3]
    real(sp) :: water_in_rain(lanes)     !< Lr if all the water were rain [kg m-3]
    real(sp) :: initial_droplets(lanes)  !< per kg of water [kg-1]
  end type parcels_t

  type, public :: state_t
    real(sp) :: cloud(lanes), rain(lanes)  !< qc and qr as shares of the water
    real(sp) :: droplets(lanes)            !< nc as a share of its initial value
    real(sp) :: raindrops(lanes)           !< nr per kg of water [kg-1]
  end type state_t

  !> In the units of state_t.
  type, public :: change_t
    real(sp) :: converted(lanes)  !< the water that went from cloud to rain
    real(sp) :: droplets_lost(lanes), raindrops_gained(lanes)
  end type change_t

  real(wp), parameter :: most_droplets = 1.0e22_wp  !< per kg of water; prevents overflow [kg-1]
  !> The relative error that rounding leaves in a state after the sub-steps of a usual step. It is
  !> about 16 units in the last place of single precision.
  real(wp), parameter, public :: rounding_drift = 2.0e-6_wp

contains

  !> Makes parcels of the cells in the lanes from `first` to `last`. A negative moment counts as 0.
  pure subroutine start_parcels(limits, first, last, nc, nr, qc, qr, host, parcels, state)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: first, last
    real(wp), intent(in) :: nc(last), nr(last), qc(last), qr(last)  !< [kg-1], [kg kg-1]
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
      parcels%water_in_cloud(i) = real(host%in_cloud(i)*water, sp)
      parcels%water_in_rain(i) = real((host%in_cloud(i)*water)*host%rain_dilution(i), sp)
      parcels%initial_droplets(i) = real(min(max(nc(i), 0.0_wp), most_droplets*water) &
                                         *per_water, sp)
      state%cloud(i) = real(cloud*per_water, sp)
      state%rain(i) = real(rain*per_water, sp)
      state%droplets(i) = 1
      state%raindrops(i) = real(raindrops_with_water(nr(i), rain, per_lightest)*per_water, sp)
    end do
  end subroutine start_parcels

  !> Turns parcels back into moments, in the host's units and precision. None is negative.
  pure subroutine find_moments(limits, n, start, state, change, now)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    real(wp), intent(in) :: start(lanes, basic_moments)  !< as the host gave them
    type(state_t), intent(in) :: state
    type(change_t), intent(in) :: change  !< since the start
    real(wp), intent(out) :: now(lanes, basic_moments)
    real(wp) :: per_lightest, per_heaviest, cloud, rain, water, converted, cloud_left, nr
    integer :: i

    per_lightest = 1/limits%min_rain
    per_heaviest = 1/limits%max_rain
    do i = 1, n
      cloud = max(start(i, cloud_mass), 0.0_wp)
      rain = max(start(i, rain_mass), 0.0_wp)
      water = cloud + rain
      converted = min(water*change%converted(i), cloud)
      cloud_left = min(add_change(cloud, -converted, water*state%cloud(i)), cloud)
      now(i, cloud_mass) = cloud_left
      now(i, rain_mass) = rain + (converted + ((cloud - converted) - cloud_left))
      now(i, cloud_number) = max(start(i, cloud_number), 0.0_wp) &
        *add_change(1.0_wp, -real(change%droplets_lost(i), wp), real(state%droplets(i), wp))
      nr = add_change(raindrops_with_water(start(i, rain_number), rain, per_lightest), &
                      water*change%raindrops_gained(i), water*state%raindrops(i))
      now(i, rain_number) = min(max(nr, now(i, rain_mass)*per_heaviest), max_number)
    end do
  end subroutine find_moments

  !> Removes the raindrops for which there is no water, even at the smallest mean mass.
  elemental function raindrops_with_water(nr, qr, per_lightest) result(kept)
    real(wp), intent(in) :: nr, qr        !< [kg-1], [kg kg-1]
    real(wp), intent(in) :: per_lightest  !< 1/(smallest mean mass) [kg-1]
    real(wp) :: kept                      !< [kg-1]

    kept = min(max(nr, 0.0_wp), qr*per_lightest)
  end function raindrops_with_water

  !> The same over a block, for other modules.
  pure subroutine limit_raindrops(limits, n, nr, qr, kept)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    real(wp), intent(in) :: nr(n), qr(n)
    real(wp), intent(out) :: kept(n)

    kept = raindrops_with_water(nr, qr, 1/limits%min_rain)
  end subroutine limit_raindrops

  !> start + change, but no further from the parcel's own value than rounding explains. The sum is
  !> usually the more precise of the two. It is not if the result is far smaller than the changes.
  elemental function add_change(start, change, in_parcel) result(after)
    real(wp), intent(in) :: start, change
    real(wp), intent(in) :: in_parcel  !< the result as the sub-steps carried it
    real(wp) :: after

    after = min(max(start + change, (1 - rounding_drift)*in_parcel), (1 + rounding_drift)*in_parcel)
  end function add_change
end module warmrain_parcels
