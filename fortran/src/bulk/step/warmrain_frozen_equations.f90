!> The equations of a block of cells with their rates frozen, and their exact solution.
!>
!> For the ratio r of rain to cloud water, the rain number n and the mean droplet mass x, the
!> equations of warmrain_coefficients read
!>
!>     r' = autoconversion + accretion r
!>     n' = birth - rain_loss n
!>     x' = self_collection x
!>
!> With these five rates frozen they are linear. Solving them exactly keeps every value positive
!> for a step of any length.
module warmrain_frozen_equations
  use warmrain_cells, only: lanes
  use warmrain_kinds, only: sp
  use warmrain_parcels, only: change_t, rounding, state_t
  use warmrain_rough_math, only: exp_less_one_array
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: advance

  !> The columns of an array of rates [s-1]; birth is per kg of water [kg-1 s-1].
  integer, parameter, public :: autoconversion = 1, accretion = 2, birth = 3, rain_loss = 4, &
                                self_collection = 5
  integer, parameter, public :: rate_count = 5
  integer, parameter, public :: positive_rates = birth  !< the first ones are never negative

  real(sp), parameter :: max_decay = 60, max_growth = 10  !< e-foldings in one step
  real(sp), parameter :: least_change = 1.0e-18_sp        !< in e-foldings, which are divisors
  real(sp), parameter :: most_drops = 1.0e20_sp           !< far lighter than any size limit [kg-1]
  !> Rain is held this far beyond its size limit, which the host's precision then sets exactly.
  real(sp), parameter :: beyond_limit = 2*real(rounding, sp)

  !> How strongly an error in a rate shows in the result of a step.
  type, public :: sensitivity_t
    real(sp) :: to_autoconversion(lanes)  !< of the rain's share [s]
    real(sp) :: to_birth(lanes)           !< of the drops [s]
    real(sp) :: drops_unlimited(lanes)    !< before the size limit [kg-1]
    real(sp) :: drops_at_limit(lanes)     !< [kg-1]
  end type sensitivity_t

contains

  !> The state after a time h, with rain held to its size limit.
  pure subroutine advance(traits, n, state, rate, h, next, change, sensitivity)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(state_t), intent(in) :: state
    real(sp), intent(in) :: rate(lanes, rate_count), h(n)  !< [s]
    type(state_t), intent(out) :: next
    type(change_t), intent(out) :: change
    type(sensitivity_t), intent(out) :: sensitivity
    ! For each process alone: its e-foldings, the share that it leaves, and that share less 1.
    integer, parameter :: of_cloud = 1, of_drops = 2, of_droplets = 3
    real(sp), dimension(lanes, 3) :: exponent, left, gain
    real(sp) :: per_heaviest, exposure, formed, scale, kept, gone, born, decay
    integer :: i, p

    do i = 1, n
      exponent(i, of_cloud) = -min(rate(i, accretion)*h(i) + least_change, max_decay)
      decay = min(max(rate(i, rain_loss)*h(i), -max_growth), max_decay)
      exponent(i, of_drops) = -(decay + sign(least_change, decay))
      exponent(i, of_droplets) = -min(max(rate(i, self_collection)*h(i), -max_growth), max_decay)
    end do
    do p = 1, 3
      call exp_less_one_array(n, exponent(:, p), left(:, p), gain(:, p))
    end do
    per_heaviest = (1 - beyond_limit)/real(traits%limits%max_rain, sp)
    associate (s => sensitivity)
      do i = 1, n
        exposure = state%cloud(i)*h(i)*(gain(i, of_cloud)/exponent(i, of_cloud))
        formed = exposure*rate(i, autoconversion)
        scale = 1/(state%cloud(i)*left(i, of_cloud) + (state%rain(i) + formed))
        kept = min(left(i, of_cloud)*scale, 1.0_sp)  ! of the cloud, and `gone` is the rest
        gone = (formed - state%rain(i)*gain(i, of_cloud))*scale
        next%cloud(i) = state%cloud(i)*kept
        next%rain(i) = (state%rain(i) + formed)*scale
        next%droplets(i) = state%droplets(i)*min(kept*left(i, of_droplets), 1.0_sp)
        change%converted(i) = state%cloud(i)*gone
        change%droplets_lost(i) = state%droplets(i)*max(gone - kept*gain(i, of_droplets), 0.0_sp)
        s%to_autoconversion(i) = exposure*scale
      end do
      do i = 1, n
        s%to_birth(i) = h(i)*(gain(i, of_drops)/exponent(i, of_drops))
        born = rate(i, birth)*s%to_birth(i)
        s%drops_unlimited(i) = state%drops(i)*left(i, of_drops) + born
        s%drops_at_limit(i) = next%rain(i)*per_heaviest
        next%drops(i) = min(max(s%drops_unlimited(i), s%drops_at_limit(i)), most_drops)
        change%drops_gained(i) = max(born + state%drops(i)*gain(i, of_drops), &
                                     s%drops_at_limit(i) - state%drops(i))
      end do
    end associate
    if (.not. traits%fixed_droplet_number) return
    next%droplets(:n) = 1
    change%droplets_lost(:n) = 0
  end subroutine advance
end module warmrain_frozen_equations
