!> The sizes that a scheme reads, straight from the parcels.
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
    real(wp) :: cloud(2), rain(2)
    integer :: i

    cloud = real([limits%min_cloud, limits%max_cloud], wp)
    rain = real([limits%min_rain, limits%max_rain], wp)
    do i = 1, n
      sizes%xc(i) = droplet_mass(parcels%first_droplets(i)*state%droplets(i), state%cloud(i), &
                                 cloud(1), cloud(2))
      sizes%xr(i) = raindrop_mass(state%drops(i), state%rain(i), rain(1), rain(2))
      sizes%rain_fraction(i) = rain_fraction(parcels%content(i)*state%cloud(i), &
                                             parcels%rain_content(i)*state%rain(i))
    end do
  end subroutine find_sizes
end module warmrain_parcel_sizes
