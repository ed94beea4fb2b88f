!> The two sweeps of a column's sub-step, and the limits that follow each.
!>
!> The first sweep predicts the end. It solves each layer exactly for a steady supply and frozen
!> rates, some of which are extrapolated from the last sub-step. The scheme is evaluated at that
!> end, and the second sweep takes the mean of the rates at the two ends. That is the modified
!> Patankar-Heun method (Burchard, Deleersnijder and Meister 2003), which is second order, positive
!> and conservative. The processes are not split from the fall, so rain accretes in every layer that
!> it crosses.
module warmrain_column_sweeps
  use warmrain_cell_scans, only: max_number
  use warmrain_column_fall, only: fall_through_dry_layers
  use warmrain_column_rates, only: find_column_rates
  use warmrain_column_round, only: is_extrapolated, round_t
  use warmrain_column_solver, only: average_rates, backward_euler, exponential, find_amounts, &
                                    rates_t, sweep
  use warmrain_kinds, only: wp
  use warmrain_layers, only: layers_t
  use warmrain_moments, only: basic_moments, evaporated_mass, rain_mass, rain_number, &
                              rain_reflectivity
  use warmrain_processes, only: evaporation_mass, evaporation_rain_number, evaporation_zr
  use warmrain_schemes, only: scheme_t
  use warmrain_third_moments, only: hold_possible
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: evaluate_start, sweep_once, sweep_twice, limit_drop_size

contains

  !> The rates at the start of the host's step.
  pure subroutine evaluate_start(scheme, traits, s)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    type(round_t), intent(inout) :: s
    integer :: i

    call find_column_rates(scheme, traits, s%system, s%layers, s%y, s%around, s%at_start, s%work)
    call close_bottoms(s%layers, s%at_start)
    if (s%around%evaporates) s%saturating(:s%layers%count) = s%around%capacity(:s%layers%count)
    do i = 1, size(s%system%processes)
      s%before%process(:s%layers%count, s%system%processes(i)) = 0
    end do
  end subroutine evaluate_start

  !> From s%y to s%next, with the rates of the start alone.
  pure subroutine sweep_once(traits, s)
    type(traits_t), intent(in) :: traits
    type(round_t), intent(inout) :: s

    call sweep(exponential, s%system, s%layers, s%h, s%at_start, s%y, s%y, s%next, s%work)
    call finish_step(traits, s%at_start, s%y, s)
  end subroutine sweep_once

  !> From s%y and the rates s%at_start, to s%predicted, s%at_end and s%next.
  pure subroutine sweep_twice(scheme, traits, s)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    type(round_t), intent(inout) :: s
    integer :: c, n, i, p

    n = s%layers%count
    do c = 1, s%layers%columns
      call fall_through_dry_layers(s%layers%top(c), s%layers%bottom(c), s%h(s%layers%top(c)), &
                                   s%layers, s%at_start%fall)
    end do
    call close_bottoms(s%layers, s%at_start)
    s%rates%fall(:n, :) = s%at_start%fall(:n, :)
    do i = 1, size(s%system%processes)
      p = s%system%processes(i)
      if (is_extrapolated(p)) then
        call extrapolate(n, s%ahead, s%before%process(:, p), s%at_start%process(:, p), &
                         s%rates%process(:, p))
      else
        s%rates%process(:n, p) = s%at_start%process(:n, p)
      end if
    end do
    call sweep(exponential, s%system, s%layers, s%h, s%rates, s%y, s%y, s%predicted, s%work)
    if (s%around%evaporates) then
      call stop_at_saturation(n, s%h, s%saturating, s%rates, s%y, s%predicted%mean, s%predicted%y)
    end if
    call limit_drop_size(traits, n, s%predicted%y)

    call find_column_rates(scheme, traits, s%system, s%layers, s%predicted%y, s%around, s%at_end, &
                           s%work)
    call close_bottoms(s%layers, s%at_end)
    ! Each evaluation puts the air's capacity a little too low, so the highest is the best.
    if (s%around%evaporates) then
      s%saturating(:n) = max(s%saturating(:n), &
                             s%predicted%y(:n, evaporated_mass) + s%around%capacity(:n))
    end if
    call average_rates(s%system, n, s%at_start, s%at_end, s%y, s%predicted%y, s%rates, s%work)
    call sweep(backward_euler, s%system, s%layers, s%h, s%rates, s%y, s%predicted%y, s%next, s%work)
    call finish_step(traits, s%rates, s%predicted%y, s)
  end subroutine sweep_twice

  !> A process's rate half-way through the sub-step, if it goes on changing as it did. A falling
  !> rate at most halves, so it stays positive.
  pure subroutine extrapolate(n, ahead, before, now, rate)
    integer, intent(in) :: n
    real(wp), intent(in) :: ahead(n), before(n), now(n)
    real(wp), intent(out) :: rate(n)

    rate = max(now + ahead*(now - before), 0.5_wp*now)
  end subroutine extrapolate

  !> Finds the budget of the sweep that gave s%next, and applies the limits.
  pure subroutine finish_step(traits, rates, estimate, s)
    type(traits_t), intent(in) :: traits
    type(rates_t), intent(in) :: rates
    real(wp), intent(in), contiguous :: estimate(:, :)
    type(round_t), intent(inout) :: s

    if (allocated(s%moved)) then
      call find_amounts(s%system, s%layers, s%h, rates, estimate, s%next%mean, s%leaving, s%moved)
    end if
    if (s%around%evaporates) then
      call stop_at_saturation(s%layers%count, s%h, s%saturating, rates, s%y, s%next%mean, &
                              s%next%y, s%moved)
    end if
    call limit_drop_size(traits, s%layers%count, s%next%y)
  end subroutine finish_step

  !> A sweep knows the air's humidity only through its frozen rates, so a long one can evaporate
  !> too much. The excess is given back to the rain, with its share of the drops and of zr.
  pure subroutine stop_at_saturation(n, h, saturating, rates, y, mean, next, moved)
    integer, intent(in) :: n
    real(wp), intent(in) :: h(n), saturating(n)  !< [s], [kg kg-1]
    type(rates_t), intent(in) :: rates  !< of the sweep from y to next
    real(wp), intent(in), contiguous :: y(:, :), mean(:, :)
    real(wp), intent(inout), contiguous :: next(:, :)
    real(wp), intent(inout), contiguous, optional :: moved(:, :)  !< from find_amounts
    real(wp) :: excess, share  ! the second is the first over all that evaporated
    integer :: k

    if (count(next(:n, evaporated_mass) > saturating) == 0) return
    do k = 1, n
      excess = next(k, evaporated_mass) - saturating(k)
      if (excess <= 0) cycle
      share = excess/(next(k, evaporated_mass) - y(k, evaporated_mass))
      next(k, evaporated_mass) = saturating(k)
      next(k, rain_mass) = next(k, rain_mass) + excess
      if (present(moved)) moved(k, evaporation_mass) = saturating(k) - y(k, evaporated_mass)
      call give_back(rain_number, evaporation_rain_number, next, moved)
      if (size(rates%fall, 2) > basic_moments) then
        call give_back(rain_reflectivity, evaporation_zr, next, moved)
      end if
    end do
  contains
    pure subroutine give_back(moment, process, next, moved)
      integer, intent(in) :: moment, process
      real(wp), intent(inout) :: next(:, :)
      real(wp), intent(inout), optional :: moved(:, :)
      real(wp) :: amount

      amount = (h(k)*rates%process(k, process))*mean(k, moment)*share
      next(k, moment) = next(k, moment) + amount
      if (present(moved)) moved(k, process) = max(moved(k, process) - amount, 0.0_wp)
    end subroutine give_back
  end subroutine stop_at_saturation

  !> Nothing leaves the last listed layer of a column, unless that lies on the ground.
  pure subroutine close_bottoms(layers, rates)
    type(layers_t), intent(in) :: layers
    type(rates_t), intent(inout) :: rates
    integer :: c

    do c = 1, layers%columns
      if (.not. layers%reaches_ground(c)) rates%fall(layers%bottom(c), :) = 0
    end do
  end subroutine close_bottoms

  !> Adds raindrops to keep them within their greatest size. Their number has an upper bound too.
  !> Breakup would multiply them for ever if min_rain_radius were above the size at which it
  !> balances self-collection. Third moments are then held to their possible values.
  pure subroutine limit_drop_size(traits, n, y)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(inout), contiguous :: y(:, :)

    y(:n, rain_number) = max(min(y(:n, rain_number), max_number), &
                             y(:n, rain_mass)*(1/traits%limits%max_rain))
    if (traits%moments > basic_moments) call hold_possible(traits%limits, 1, n, y)
  end subroutine limit_drop_size
end module warmrain_column_sweeps
