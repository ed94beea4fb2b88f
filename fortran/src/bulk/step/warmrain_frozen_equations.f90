!> The collision equations with their rates held constant, or "frozen", and their exact solution.
!>
!> Take the ratio r = qr/qc of rain to cloud water, the number of raindrops n, and the mean droplet
!> mass x. The equations of warmrain_coefficients then read
!>
!>     dr/dt = autoconversion + accretion r
!>     dn/dt = birth - rain_loss n
!>     dx/dt = droplet_growth x
!>
!> and warmrain_frozen_rates defines these five rates. While they are constant the equations are
!> linear. Their exact solution keeps every value positive, however long the step is.
module warmrain_frozen_equations
  use warmrain_cells, only: lanes
  use warmrain_kinds, only: sp
  use warmrain_parcels, only: change_t, rounding_drift, state_t
  use warmrain_rough_math, only: exp_less_one_array
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: advance

  !> The columns of an array of rates. All are in s-1, but birth is per kg of water [kg-1 s-1].
  integer, parameter, public :: autoconversion = 1, accretion = 2, birth = 3, rain_loss = 4, &
                                droplet_growth = 5
  integer, parameter, public :: rate_count = 5
  integer, parameter, public :: positive_rates = birth  !< those up to here are never negative

  ! These bound a rate times the step, so that its exponential stays within single precision.
  real(sp), parameter :: max_decay = 60, max_growth = 10
  real(sp), parameter :: least_exponent = 1.0e-18_sp  !< an exponent is also a divisor
  real(sp), parameter :: most_raindrops = 1.0e20_sp   !< per kg of water; prevents overflow [kg-1]
  !> Raindrops may pass their largest mean mass by this share. find_moments then sets them to
  !> exactly that mass, in the host's precision.
  real(sp), parameter :: beyond_limit = 2*real(rounding_drift, sp)

contains

  !> The state after a time h. Raindrops stop growing at their largest mean mass.
  pure subroutine advance(traits, n, state, rate, h, next, change)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(state_t), intent(in) :: state
    real(sp), intent(in) :: rate(lanes, rate_count)
    real(sp), intent(in) :: h(n)  !< [s]
    type(state_t), intent(out) :: next
    !> The same as a difference, which is precise even where it is too small to show in `next`.
    type(change_t), intent(out), optional :: change
    ! Accretion, rain_loss and droplet_growth each give a factor exp(-rate h).
    integer, parameter :: of_cloud = 1, of_raindrops = 2, of_droplets = 3
    real(sp), dimension(lanes, of_droplets) :: exponent, factor, factor_less_one
    real(sp), dimension(lanes) :: new_rain, per_total, cloud_kept, born, fewest_raindrops
    real(sp) :: per_heaviest, decay, cloud_lost
    integer :: i, p

    do i = 1, n
      exponent(i, of_cloud) = -min(rate(i, accretion)*h(i) + least_exponent, max_decay)
      decay = min(max(rate(i, rain_loss)*h(i), -max_growth), max_decay)
      exponent(i, of_raindrops) = -(decay + sign(least_exponent, decay))
      exponent(i, of_droplets) = -min(max(rate(i, droplet_growth)*h(i), -max_growth), max_decay)
    end do
    do p = 1, size(exponent, 2)
      call exp_less_one_array(n, exponent(:, p), factor(:, p), factor_less_one(:, p))
    end do

    ! The solution for r is (rain + new_rain)/(cloud factor), a form in which nothing can overflow.
    ! Dividing its two parts by their total gives the new shares of the water. The droplets' number
    ! is the cloud water over x.
    do i = 1, n
      new_rain(i) = state%cloud(i)*h(i)*(factor_less_one(i, of_cloud)/exponent(i, of_cloud)) &
                    *rate(i, autoconversion)
      per_total(i) = 1/(state%cloud(i)*factor(i, of_cloud) + (state%rain(i) + new_rain(i)))
      cloud_kept(i) = min(factor(i, of_cloud)*per_total(i), 1.0_sp)
      next%cloud(i) = state%cloud(i)*cloud_kept(i)
      next%rain(i) = (state%rain(i) + new_rain(i))*per_total(i)
      next%droplets(i) = state%droplets(i)*min(cloud_kept(i)*factor(i, of_droplets), 1.0_sp)
    end do
    per_heaviest = (1 - beyond_limit)/real(traits%limits%max_rain, sp)
    do i = 1, n
      born(i) = rate(i, birth)*(h(i)*(factor_less_one(i, of_raindrops)/exponent(i, of_raindrops)))
      fewest_raindrops(i) = next%rain(i)*per_heaviest
      next%raindrops(i) = min(max(state%raindrops(i)*factor(i, of_raindrops) + born(i), &
                                  fewest_raindrops(i)), most_raindrops)
    end do
    if (traits%fixed_droplet_number) next%droplets(:n) = 1
    if (.not. present(change)) return

    do i = 1, n
      ! This is 1 - cloud_kept, without the cancellation.
      cloud_lost = (new_rain(i) - state%rain(i)*factor_less_one(i, of_cloud))*per_total(i)
      change%converted(i) = state%cloud(i)*cloud_lost
      change%droplets_lost(i) = state%droplets(i) &
        *max(cloud_lost - cloud_kept(i)*factor_less_one(i, of_droplets), 0.0_sp)
      change%raindrops_gained(i) = max( &
        born(i) + state%raindrops(i)*factor_less_one(i, of_raindrops), &
        fewest_raindrops(i) - state%raindrops(i))
    end do
    if (traits%fixed_droplet_number) change%droplets_lost(:n) = 0
  end subroutine advance
end module warmrain_frozen_equations
