!> How long a sub-step may be: its error estimate, the choice of its length, and the test of whether
!> a single evaluation of the scheme is enough for the host's whole step.
!>
!> "The host step" in docs/physics.md derives the errors E1 to E4, and explains the constants.
module warmrain_step_error
  use warmrain_cells, only: host_block_t, lanes, no_number, no_water
  use warmrain_frozen_equations, only: accretion, autoconversion, birth, droplet_growth, &
                                       rain_loss, rate_count
  use warmrain_host_terms, only: first_perturbation
  use warmrain_kinds, only: sp
  use warmrain_parcels, only: state_t
  implicit none
  private
  public :: estimate_error, first_lengths, next_lengths, largest_slow_change, check_slow_change

  !> The accretion coefficient of well-grown raindrops; Long's (1974) kernel gives 5.78. Times the
  !> water content, it is the rate at which such rain takes up the cloud [m3 kg-1 s-1].
  real(sp), parameter, public :: typical_accretion = 6

  !> The relative tolerance of the drops' numbers, as a multiple of step_tolerance. It is the ratio
  !> of the stated accuracies: 5 % in the rain's radius to 1 % in its water.
  real(sp), parameter, public :: number_tolerance = 5

contains

  !> The error of a sub-step over its tolerance. The sub-step is accepted if that is at most 1.
  pure subroutine estimate_error(tolerance, n, h, water_in_cloud, host, rate, rate_error, stage, &
                                 next, error)
    real(sp), intent(in) :: tolerance
    integer, intent(in) :: n
    real(sp), intent(in) :: h(n)               !< the sub-step's length [s]
    real(sp), intent(in) :: water_in_cloud(n)  !< [kg m-3]
    type(host_block_t), intent(in) :: host
    real(sp), intent(in) :: rate(lanes, rate_count)  !< the frozen rates of the third-order solution
    !> How far the mean rates of the embedded solution differ from those. It is never negative.
    real(sp), intent(in) :: rate_error(lanes, rate_count)
    type(state_t), intent(in) :: stage, next  !< at two thirds of the sub-step, and at its end
    real(sp), intent(out) :: error(n)
    integer, parameter :: autoconversion_perturbation = first_perturbation + 1
    real(sp), parameter :: largest_error = 1.0e10_sp  !< prevents an overflow
    real(sp) :: uptake, uptake_error      ! of cloud water by the rain, per unit of cloud [s-1]
    real(sp) :: time_shift                ! by which the rain is early or late [s]
    real(sp) :: conversion_rate           ! the fastest that the cloud is expected to see [s-1]
    real(sp) :: births_error              ! [kg-1]
    real(sp) :: water_error, raindrop_error, droplet_error
    integer :: i

    do i = 1, n
      ! E1, the error in the water. Accretion amplifies an error in a trace of rain along with the
      ! rain, so the error is first expressed as the time by which the rain is early or late. That
      ! time, multiplied by the rate at which the cloud will convert, is the water misplaced.
      uptake = rate(i, autoconversion)*stage%cloud(i) + rate(i, accretion)*stage%rain(i)
      uptake_error = rate_error(i, autoconversion)*stage%cloud(i) &
                       + rate_error(i, accretion)*stage%rain(i)
      time_shift = h(i)*relative(uptake_error, uptake, real(no_water, sp))
      conversion_rate = max(rate(i, autoconversion) + rate(i, accretion), &
                            typical_accretion*water_in_cloud(i))
      water_error = (conversion_rate*time_shift)*stage%cloud(i)

      ! E2 and E3, the relative errors in the raindrops' number and in the droplets' mean mass. The
      ! droplets matter less and less as the cloud runs out.
      births_error = h(i)*rate_error(i, birth)
      raindrop_error = relative(births_error, next%raindrops(i), real(no_number, sp)) &
                       + h(i)*rate_error(i, rain_loss)
      droplet_error = (h(i)*rate_error(i, droplet_growth))*stage%cloud(i)

      ! E4, the largest of the three, each over its own tolerance.
      error(i) = max(water_error, max(raindrop_error, droplet_error)*(1/number_tolerance))
      error(i) = min(error(i), largest_error)*(1/tolerance)
    end do

    ! The host's `perturbation` p multiplies autoconversion by exp(p), or 1 + p to first order. The
    ! feedback between rain and autoconversion, which amplifies an error, grows by the same factor.
    if (host%given(autoconversion_perturbation)) then
      error = error*(1 + max(real(host%term(:n, autoconversion_perturbation), sp), 0.0_sp))
    end if
  end subroutine estimate_error

  !> error/value, but at most 1, so that the quotient cannot overflow.
  elemental function relative(error, value, negligible) result(ratio)
    real(sp), intent(in) :: error, value
    real(sp), intent(in) :: negligible  !< a value that counts as zero
    real(sp) :: ratio

    ratio = error/max(value, error, negligible)
  end function relative

  !> Each cell's first try: a quarter of the time in which well-grown rain would grow by a factor e.
  pure subroutine first_lengths(n, water_in_cloud, length)
    integer, intent(in) :: n
    real(sp), intent(in) :: water_in_cloud(n)  !< [kg m-3]
    real(sp), intent(out) :: length(n)         !< [s]
    real(sp), parameter :: least_rate = 1.0e-9_sp  !< keeps the length finite [s-1]

    length = 0.25_sp/max(typical_accretion*water_in_cloud, least_rate)
  end subroutine first_lengths

  !> The usual controller of an embedded pair. The square root suits a cell's first try, whose
  !> estimate goes as h**2. It also serves the later ones, and is far cheaper than a cube root.
  pure subroutine next_lengths(n, h, error, length)
    integer, intent(in) :: n
    real(sp), intent(in) :: h(n), error(n)  !< of the last try, accepted or not
    real(sp), intent(out) :: length(n)      !< of the next [s]
    real(sp), parameter :: safety = 0.8_sp, largest_growth = 2, largest_cut = 10

    length = h/min(max(sqrt(error)*(1/safety), 1/largest_growth), largest_cut)
  end subroutine next_lengths

  !> One evaluation is enough if dt times each frozen rate but birth is at most this: 0.2 % at the
  !> default tolerance. Rates from the start of each step lag by half a step. Over many steps, that
  !> delays the rain by about two steps, or 0.4 % of the time scale on which the cloud converts.
  !> Such a delay misplaces at most about 0.1 % of the water.
  pure function largest_slow_change(tolerance) result(change)
    real(sp), intent(in) :: tolerance
    real(sp) :: change

    change = min(tolerance, 0.01_sp)/5
  end function largest_slow_change

  !> Checks a step of length dt that was taken with the rates of its start.
  pure subroutine check_slow_change(tolerance, dt, n, water_in_cloud, rate, now, next, excess)
    real(sp), intent(in) :: tolerance, dt
    integer, intent(in) :: n
    real(sp), intent(in) :: water_in_cloud(n)  !< [kg m-3]
    real(sp), intent(in) :: rate(lanes, rate_count)
    type(state_t), intent(in) :: now, next
    real(sp), intent(out) :: excess(n)  !< positive where the cell changed too much
    !> The raindrops' mean mass may change this many times more, or by 10 %. That is 3 % in radius,
    !> which is within the stated accuracy even if all of it is wrong.
    real(sp), parameter :: mean_mass_factor = 50
    real(sp) :: largest, fastest_rate
    real(sp) :: old_mass, new_mass  ! the mean masses times both numbers, which avoids a division
    integer :: i

    largest = largest_slow_change(tolerance)
    do i = 1, n
      fastest_rate = max(typical_accretion*water_in_cloud(i), rate(i, accretion), &
                         rate(i, autoconversion), abs(rate(i, droplet_growth)), &
                         abs(rate(i, rain_loss)))
      old_mass = now%rain(i)*next%raindrops(i)
      new_mass = next%rain(i)*now%raindrops(i)
      excess(i) = max(fastest_rate*dt - largest, &
                      abs(new_mass - old_mass) - (mean_mass_factor*largest)*old_mass)
    end do
  end subroutine check_slow_change
end module warmrain_step_error
