!> The evaporation of rain in bins.
!>
!> A drop shrinks as rho_w r dr/dt = -f G (1 - RH). So in a time dt all drops lose the same amount,
!> G (1 - RH) dt, of
!>
!>     Psi(r) = integral of rho_w r/f dr
!>
!> A drop that shrinks below the threshold of rain counts as evaporated.
module warmrain_bin_evaporation
  use warmrain_air, only: air_t
  use warmrain_bin_remap, only: number_above
  use warmrain_constants, only: drop_radius, water_density
  use warmrain_drop_evaporation, only: ventilation
  use warmrain_kinds, only: dp
  use warmrain_mass_grid, only: edge_masses, mass_grid_t
  implicit none
  private
  public :: psi_at_rain_edges, evaporate_rain_bins

contains

  !> Psi at the edges of the rain's bins, counted from the first [kg m-1].
  pure function psi_at_rain_edges(grid, air) result(psi)
    type(mass_grid_t), intent(in) :: grid
    type(air_t), intent(in) :: air  !< that the drops fall through
    real(dp), allocatable :: psi(:)
    real(dp), allocatable :: edge(:)  ! [m]
    real(dp) :: r(3)
    integer :: k

    allocate (edge, source=drop_radius(edge_masses(grid, grid%first_rain, grid%bins)))
    allocate (psi(size(edge)), source=0.0_dp)
    do k = 1, size(edge) - 1  ! Simpson's rule
      r = [edge(k), (edge(k) + edge(k + 1))/2, edge(k + 1)]
      psi(k + 1) = psi(k) + (r(3) - r(1))*sum([1, 4, 1]*water_density*r/ventilation(r, air))/6
    end do
  end function psi_at_rain_edges

  pure subroutine evaporate_rain_bins(grid, psi, loss_of_psi, deficit, water, evaporated)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: psi(:)       !< from psi_at_rain_edges [kg m-1]
    real(dp), intent(in) :: loss_of_psi  !< G (1 - RH) dt, at the humidity of the start [kg m-1]
    real(dp), intent(in) :: deficit      !< the vapour that would saturate the air [kg m-3]
    real(dp), intent(inout) :: water(grid%bins)  !< [kg m-3]
    real(dp), intent(out) :: evaporated          !< [kg m-3]
    real(dp), allocatable :: above(:), left(:)
    real(dp) :: loss, share

    evaporated = 0
    associate (rain => water(grid%first_rain:), x => grid%mass(grid%first_rain:))
      if (loss_of_psi <= 0 .or. deficit <= 0 .or. .not. any(rain > 0)) return
      allocate (above, source=number_above(psi, rain/x, 0.0_dp, psi + loss_of_psi))
      allocate (left, source=max(above(:size(x)) - above(2:), 0.0_dp)*x)
      loss = sum(rain - left)
      if (loss <= 0) return
      ! The air moistens meanwhile. This share of the loss is right to second order in time, and
      ! never carries the air past saturation.
      share = 1/max(1 + loss/(2*deficit), loss/deficit)
      rain = (1 - share)*rain + share*left
      evaporated = share*loss
    end associate
  end subroutine evaporate_rain_bins
end module warmrain_bin_evaporation
