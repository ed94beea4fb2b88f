!> The mean masses and the rain fraction that a scheme reads, found straight from the parcels.
!>
!> This is a module of its own so that it can include the shared formulae in single precision.
module warmrain_parcel_sizes
  use warmrain_cells, only: first_drop, no_number, no_water
  use warmrain_coefficients, only: sizes_t
  use warmrain_kinds, only: wp => sp
  use warmrain_parcels, only: parcels_t, state_t
  use warmrain_traits, only: limits_t
  implicit none
  private
  public :: find_sizes

contains

  include "../schemes/warmrain_cell_sizes.inc"

  pure subroutine find_sizes(limits, n, parcels, state, sizes)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    type(parcels_t), intent(in) :: parcels
    type(state_t), intent(in) :: state
    type(sizes_t), intent(out) :: sizes
    real(wp) :: min_cloud, max_cloud, min_rain, max_rain  ! [kg]
    integer :: i

    min_cloud = real(limits%min_cloud, wp)
    max_cloud = real(limits%max_cloud, wp)
    min_rain = real(limits%min_rain, wp)
    max_rain = real(limits%max_rain, wp)
    do i = 1, n
      sizes%xc(i) = droplet_mass(parcels%initial_droplets(i)*state%droplets(i), state%cloud(i), &
                                 min_cloud, max_cloud)
      sizes%xr(i) = raindrop_mass(state%raindrops(i), state%rain(i), min_rain, max_rain)
      sizes%rain_fraction(i) = rain_fraction(parcels%water_in_cloud(i)*state%cloud(i), &
                                             parcels%water_in_rain(i)*state%rain(i))
    end do
  end subroutine find_sizes
end module warmrain_parcel_sizes
