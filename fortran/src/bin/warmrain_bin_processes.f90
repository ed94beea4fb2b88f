!> The rates of the four collision processes, diagnosed from a spectrum.
module warmrain_bin_processes
  use warmrain_kinds, only: dp
  use warmrain_mass_grid, only: mass_grid_t
  use warmrain_processes, only: accretion_cloud_number, accretion_mass, &
                                autoconversion_cloud_number, autoconversion_mass, &
                                autoconversion_rain_number, process_count, &
                                self_collection_cloud_number, self_collection_rain_number
  implicit none
  private
  public :: spectrum_process_rates

contains

  !> The rates per unit volume, of mass [kg m-3 s-1] and of number [m-3 s-1]. The threshold between
  !> cloud and rain is taken at the lower edge of the first rain bin.
  pure function spectrum_process_rates(grid, kernel, water) result(rates)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: kernel(:, :)      !< [m3 s-1]
    real(dp), intent(in) :: water(grid%bins)  !< [kg m-3]
    real(dp) :: rates(process_count)
    real(dp), allocatable :: number(:)
    real(dp) :: collisions, share, newborn_mass
    integer :: i, j

    allocate (number, source=water/grid%mass)
    rates = 0
    do j = 1, grid%bins
      if (.not. number(j) > 0) cycle
      do i = 1, j
        collisions = kernel(i, j)*number(i)*number(j)*merge(0.5_dp, 1.0_dp, i == j)
        if (i >= grid%first_rain) then
          rates(self_collection_rain_number) = rates(self_collection_rain_number) + collisions
        else if (j >= grid%first_rain) then
          rates(accretion_cloud_number) = rates(accretion_cloud_number) + collisions
          rates(accretion_mass) = rates(accretion_mass) + collisions*grid%mass(i)
        else
          call converting_share(grid, kernel(:, i), number, i, j, share, newborn_mass)
          rates(autoconversion_rain_number) = rates(autoconversion_rain_number) + collisions*share
          rates(autoconversion_mass) = rates(autoconversion_mass) + collisions*share*newborn_mass
          rates(self_collection_cloud_number) = rates(self_collection_cloud_number) &
                                                + collisions*(1 - share)
        end if
      end do
    end do
    rates(autoconversion_cloud_number) = 2*rates(autoconversion_rain_number)
  end function spectrum_process_rates

  !> The share of the collisions between cloud bins i <= j that make a raindrop, and the mass of
  !> that raindrop. A small droplet lifts only the heaviest drops of bin j over the threshold, so
  !> the collision rate is taken to vary across that bin as a power of mass.
  pure subroutine converting_share(grid, kernel, number, i, j, share, newborn_mass)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: kernel(:)  !< between bin i and every bin [m3 s-1]
    real(dp), intent(in) :: number(:)  !< [m-3]
    integer, intent(in) :: i, j
    real(dp), intent(out) :: share, newborn_mass  !< [1], [kg]
    real(dp) :: threshold  ! [kg]
    real(dp) :: start      ! where conversion starts, from -1/2 to 1/2 across bin j
    real(dp) :: slope      ! the change of ln(collision rate) across one bin

    threshold = grid%mass(grid%first_rain - 1)*sqrt(grid%ratio)
    share = 0
    newborn_mass = threshold
    if (grid%mass(j)*sqrt(grid%ratio) + grid%mass(i) <= threshold) return
    start = max(log((threshold - grid%mass(i))/grid%mass(j))/log(grid%ratio), -0.5_dp)
    slope = 0
    if (j > 1) then
      if (number(j - 1) > 0) slope = log(number(j)) - log(number(j - 1))
      if (all(kernel(j - 1:j) > 0)) slope = slope + log(kernel(j)) - log(kernel(j - 1))
    end if
    slope = sign(min(max(abs(slope), 1.0e-4_dp), 20.0_dp), slope)
    share = max((exp(slope/2) - exp(slope*start))/(2*sinh(slope/2)), 0.0_dp)
    newborn_mass = max(grid%mass(i) + grid%mass(j)*grid%ratio**((start + 0.5_dp)/2), threshold)
  end subroutine converting_share
end module warmrain_bin_processes
