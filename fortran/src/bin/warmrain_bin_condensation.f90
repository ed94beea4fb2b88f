!> Condensation on the cloud droplets in bins, and their evaporation.
!>
!> As the cloud water L rises, a droplet of mass x grows as
!>
!>     dx/dL = b x/L + (1 - b) x**(1/3)/sum(x**(1/3))
!>
!> The broadening b is 0 for growth by diffusion, and 1 for growth that keeps the spectrum's shape.
!> The equation is linear in the surface s = x**(2/3). So over a step of any length s becomes
!> stretch s + shift, where stretch = (L/L0)**(2 b/3) and the shift is what gives the new L.
!> Droplets that grow past the threshold are rain, and grow no further.
module warmrain_bin_condensation
  use warmrain_bin_remap, only: number_above
  use warmrain_kinds, only: dp
  use warmrain_mass_grid, only: edge_masses, mass_grid_t
  implicit none
  private
  public :: grow_cloud_bins, evaporate_cloud_bins

  real(dp), parameter :: tolerance = 1.0e-6_dp  !< as a share of the water that is to condense
  !> Droplets with a smaller share of the water that is to condense take none of it.
  real(dp), parameter :: trace = 1.0e-20_dp

contains

  !> Less condenses than is supplied if there are too few droplets to take it as they become rain.
  pure subroutine grow_cloud_bins(grid, broadening, supply, water, condensed)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: broadening
    real(dp), intent(in) :: supply               !< [kg m-3]
    real(dp), intent(inout) :: water(grid%bins)  !< [kg m-3]
    real(dp), intent(out) :: condensed           !< [kg m-3]
    real(dp), allocatable :: number(:), surface(:), edge(:), above(:), grown(:)
    real(dp) :: cloud, raindrops, aim, stretch, shift
    integer :: n, pass

    condensed = 0
    n = min(grid%first_rain, grid%bins) - 1
    cloud = sum(water(:n))
    if (supply <= 0 .or. cloud <= trace*supply) return
    allocate (number, source=water(:n)/grid%mass(:n))
    allocate (surface, source=grid%mass(:n)**(2.0_dp/3))
    allocate (edge, source=edge_masses(grid, 1, n)**(2.0_dp/3))
    allocate (above(n + 1), grown(n + 1))
    raindrops = sum(water(n + 1:)/grid%mass(n + 1:))
    ! The bins gain slightly more or less than the droplets do, so the aim is corrected for that.
    aim = supply
    do pass = 1, 4
      stretch = (1 + aim/cloud)**(2*broadening/3)
      shift = shift_for(cloud + aim, number, stretch*surface)
      above(:) = number_above(edge, number, raindrops, (edge - shift)/stretch)
      grown(:) = max(above - [above(2:), raindrops], 0.0_dp)*grid%mass(:n + 1)
      condensed = sum(grown) - cloud
      if (abs(condensed - supply) <= tolerance*supply) exit
      aim = aim*supply/max(condensed, supply/2)
    end do
    water(:n) = grown(:n)
    water(n + 1) = water(n + 1) + grown(n + 1)
  end subroutine grow_cloud_bins

  !> The shift of all surfaces that gives the droplets this much water, by Newton's method.
  pure function shift_for(cloud, number, surface) result(shift)
    real(dp), intent(in) :: cloud, number(:), surface(:)  !< [kg m-3], [m-3], [kg2/3]
    real(dp) :: shift, excess
    integer :: iteration

    shift = 0
    do iteration = 1, 100
      excess = sum(number*(surface + shift)*sqrt(surface + shift)) - cloud
      if (abs(excess) <= 1.0e-13_dp*cloud) exit
      shift = max(shift - excess/(1.5_dp*sum(number*sqrt(surface + shift))), 0.0_dp)
    end do
  end function shift_for

  !> Whole droplets evaporate, so all the cloud's bins shrink alike.
  pure subroutine evaporate_cloud_bins(grid, deficit, water, evaporated)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: deficit              !< the vapour that would saturate the air [kg m-3]
    real(dp), intent(inout) :: water(grid%bins)  !< [kg m-3]
    real(dp), intent(out) :: evaporated          !< [kg m-3]
    real(dp) :: cloud

    cloud = sum(water(:grid%first_rain - 1))
    evaporated = min(deficit, cloud)
    if (cloud > 0) water(:grid%first_rain - 1) = water(:grid%first_rain - 1)*(1 - evaporated/cloud)
  end subroutine evaporate_cloud_bins
end module warmrain_bin_condensation
