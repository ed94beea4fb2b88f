!> The mean masses, water contents and tendencies of a block of cells.
!>
!> A routine with "single" in its name gives or takes the single-precision types of
!> warmrain_coefficients.
module warmrain_block_equations
  use warmrain_cells, only: cells_t, first_drop, no_number, no_water
  use warmrain_coefficients, only: coefficients_t, single_coefficients_t, sizes_t
  use warmrain_kinds, only: sp, wp
  use warmrain_traits, only: limits_t
  implicit none
  private
  public :: find_mean_masses, find_masses_and_contents, sum_rates
  public :: find_single_sizes, find_rain_mass, sum_single_rates

contains

  include "warmrain_cell_sizes.inc"
  include "warmrain_cell_equations.inc"

  pure subroutine find_mean_masses(limits, n, nc, nr, qc, qr, xc, xr)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)  !< [kg-1], [kg kg-1]
    real(wp), intent(out) :: xc(n), xr(n)               !< [kg]
    integer :: i

    do i = 1, n
      xc(i) = droplet_mass(nc(i), qc(i), limits%min_cloud, limits%max_cloud)
      xr(i) = raindrop_mass(nr(i), qr(i), limits%min_rain, limits%max_rain)
    end do
  end subroutine find_mean_masses

  !> Fills in the cells' mean masses, water contents and rain fractions. One loop does all three, so
  !> that the processor works on the contents while it waits for the divisions.
  pure subroutine find_masses_and_contents(limits, n, nc, nr, qc, qr, cells)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)  !< [kg-1], [kg kg-1]
    type(cells_t), intent(inout) :: cells
    real(wp) :: rain  ! qr, scaled so that in_cloud turns it into the content within the rain
    integer :: i

    do i = 1, n
      cells%xc(i) = droplet_mass(nc(i), qc(i), limits%min_cloud, limits%max_cloud)
      cells%xr(i) = raindrop_mass(nr(i), qr(i), limits%min_rain, limits%max_rain)
      rain = max(cells%host%rain_dilution(i)*qr(i), 0.0_wp)
      cells%cloud_water(i) = cells%host%in_cloud(i)*max(qc(i), 0.0_wp)
      cells%rain_water(i) = cells%host%in_cloud(i)*rain
      cells%rain_fraction(i) = rain_fraction(qc(i), rain)
    end do
  end subroutine find_masses_and_contents

  !> The mean masses and rain fraction, where the rain covers the same area as the cloud.
  pure subroutine find_single_sizes(limits, n, nc, nr, qc, qr, sizes)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)  !< [kg-1], [kg kg-1]
    type(sizes_t), intent(out) :: sizes
    integer :: i

    do i = 1, n
      sizes%xc(i) = real(droplet_mass(nc(i), qc(i), limits%min_cloud, limits%max_cloud), sp)
      sizes%xr(i) = real(raindrop_mass(nr(i), qr(i), limits%min_rain, limits%max_rain), sp)
      sizes%rain_fraction(i) = real(rain_fraction(qc(i), max(qr(i), 0.0_wp)), sp)
    end do
  end subroutine find_single_sizes

  pure subroutine find_rain_mass(limits, n, nr, qr, xr)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    real(wp), intent(in) :: nr(n), qr(n)  !< [kg-1], [kg kg-1]
    real(sp), intent(out) :: xr(n)        !< [kg]

    xr = real(raindrop_mass(nr, qr, limits%min_rain, limits%max_rain), sp)
  end subroutine find_rain_mass

  !> The tendencies, from the coefficients and the equations in warmrain_coefficients.
  pure subroutine sum_rates(n, k, droplet_accretion, in_cloud, in_rain, nc, nr, qc, qr, &
                            dnc, dnr, dqc, dqr)
    integer, intent(in) :: n
    type(coefficients_t), intent(in) :: k
    real(wp), intent(in) :: droplet_accretion(n)  !< the coefficient of accretion for nc
    !> The air's density divided by the cloud fraction, and by the precipitation fraction [kg m-3].
    real(wp), intent(in) :: in_cloud(n), in_rain(n)
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    real(wp), intent(out) :: dnc(n), dnr(n), dqc(n), dqr(n)
    real(wp) :: lc, lr
    integer :: i

    do i = 1, n
      lc = in_cloud(i)*max(qc(i), 0.0_wp)
      lr = in_rain(i)*max(qr(i), 0.0_wp)
      dqr(i) = cloud_loss_rate(qc(i), k%autoconversion(i), lc, k%accretion(i), lr)
      dqc(i) = 0 - dqr(i)
      dnc(i) = 0 - cloud_loss_rate(nc(i), k%cloud_loss(i), lc, droplet_accretion(i), lr)
      dnr(i) = rain_number_rate(nr(i), qc(i), k%birth(i), lc, k%rain_loss(i) - k%breakup(i), lr)
    end do
  end subroutine sum_rates

  !> The same as sum_rates, for a cloud without variance or breakup, whose rain covers the same
  !> area.
  pure subroutine sum_single_rates(n, k, in_cloud, nc, nr, qc, qr, dnc, dnr, dqc, dqr)
    integer, intent(in) :: n
    type(single_coefficients_t), intent(in) :: k
    real(wp), intent(in) :: in_cloud(n), nc(n), nr(n), qc(n), qr(n)
    real(wp), intent(out) :: dnc(n), dnr(n), dqc(n), dqr(n)
    real(wp) :: lc, lr, accretion
    integer :: i

    do i = 1, n
      lc = in_cloud(i)*max(qc(i), 0.0_wp)
      lr = in_cloud(i)*max(qr(i), 0.0_wp)
      accretion = k%accretion(i)
      dqr(i) = cloud_loss_rate(qc(i), real(k%autoconversion(i), wp), lc, accretion, lr)
      dqc(i) = 0 - dqr(i)
      dnc(i) = 0 - cloud_loss_rate(nc(i), real(k%cloud_loss(i), wp), lc, accretion, lr)
      dnr(i) = rain_number_rate(nr(i), qc(i), real(k%birth(i), wp), lc, real(k%rain_loss(i), wp), &
                                lr)
    end do
  end subroutine sum_single_rates
end module warmrain_block_equations
