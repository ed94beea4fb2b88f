!> One sub-step for each cell of a pool. Every cell has its own length h.
!>
!> The method is Ralston's, applied to the five rates k of warmrain_frozen_equations:
!>
!> 1. Evaluate the rates at the start, k1.
!> 2. Predict the rates kp at the stage, which lies at 2h/3. The prediction is the straight line in
!>    time through k1 and the rates at the stage of the cell's previous try.
!> 3. Advance to the stage with (k1 + kp)/2, and evaluate the rates there, k2.
!> 4. Advance from the start over all of h with the mean rates k1/4 + 3 k2/4.
!>
!> That is of third order. With kp in place of k2 it would be the second-order method of Adams and
!> Bashforth, so the two form an embedded pair, whose mean rates differ by 3 (k2 - kp)/4. From that
!> difference warmrain_step_error estimates the error. A cell's first try has kp = k1, and both of
!> its orders are one lower.
module warmrain_substep
  use warmrain_cells, only: lanes
  use warmrain_frozen_equations, only: accretion, advance, autoconversion, birth, positive_rates, &
                                       rain_loss, rate_count
  use warmrain_frozen_rates, only: find_rates
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, rain_mass, rain_number
  use warmrain_parcels, only: change_t, find_moments, state_t
  use warmrain_pool, only: pool_t, shortest_growth
  use warmrain_processes, only: breakup_rain_number, collision_processes
  use warmrain_rate_equations, only: rates_by_process
  use warmrain_schemes, only: scheme_t
  use warmrain_step_budget, only: add_to_budget
  use warmrain_step_error, only: check_slow_change, estimate_error, next_lengths
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: try_substep, try_single_evaluation

  real(sp), parameter :: stage_time = 2.0_sp/3    !< as a share of the sub-step
  real(sp), parameter :: stage_weight = 0.75_sp   !< of k2 in the mean rates
  real(sp), parameter :: least_rate = 1.0e-20_sp  !< keeps a time scale finite [s-1]

contains

  !> Tries a sub-step in the first n cells, advances those in which it is accurate enough, and sets
  !> the length of each one's next try.
  pure subroutine try_substep(scheme, traits, n, pool)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(pool_t), intent(inout) :: pool
    real(sp), dimension(lanes, rate_count) :: k1, predicted, mean, rate_error
    real(sp), dimension(lanes) :: h, time_to_stage  ! [s]
    real(sp), dimension(lanes) :: error, accepted, damping  ! `accepted` is 1 or 0
    real(wp) :: by_process(lanes, collision_processes)  ! mean rates, if the pool keeps a budget
    type(state_t) :: stage, next
    type(change_t) :: change
    real(sp) :: tolerance
    logical :: has_breakup
    integer :: i

    tolerance = real(traits%step_tolerance, sp)
    has_breakup = traits%has_process(breakup_rain_number)
    associate (k2 => pool%stage_rates, cells => pool%batch%cells, evaluation => pool%evaluation)
      call find_rates(scheme, traits, n, pool%parcels, pool%now, cells, evaluation, k1)
      if (evaluation%keeps_budget) then
        by_process(:n, :) = 0
        call add_process_rates(traits, n, pool, pool%now, 1 - stage_weight, by_process)
      end if
      if (has_breakup) then
        call limit_length_for_breakup(n, pool, damping)
        k1(:n, rain_loss) = damping(:n)*k1(:n, rain_loss)
      end if
      call choose_lengths(tolerance, n, pool, k1, h)

      time_to_stage(:n) = stage_time*h(:n)
      ! Here k2 still holds the rates at the stage of the previous try.
      call predict_rates(n, time_to_stage, pool%per_stage_offset, k1, k2, predicted, mean)
      call advance(traits, n, pool%now, mean, time_to_stage, stage)
      call find_rates(scheme, traits, n, pool%parcels, stage, cells, evaluation, k2)
      if (evaluation%keeps_budget) then
        call add_process_rates(traits, n, pool, stage, stage_weight, by_process)
      end if
      if (has_breakup) k2(:n, rain_loss) = damping(:n)*k2(:n, rain_loss)

      call average_rates(n, h, k1, k2, predicted, mean, rate_error)
      call advance(traits, n, pool%now, mean, h, next, change)
      call estimate_error(tolerance, n, h, pool%parcels%water_in_cloud, cells%host, mean, &
                          rate_error, stage, next, error)
    end associate

    call next_lengths(n, h, error, pool%next_length)
    do i = 1, n
      ! A try is accepted if its error is within the tolerance, or if it cannot be shorter.
      accepted(i) = unless_negative(max(1 - error(i), pool%shortest(i) - h(i)))
      ! The stage now lies h/3 in the cell's past, or 2h/3 in its future if it did not advance.
      pool%per_stage_offset(i) = choose(accepted(i), 1/(stage_time - 1), 1/stage_time)/h(i)
      pool%shortest(i) = pool%shortest(i)*shortest_growth
    end do
    call accept(traits, n, accepted, h, next, change, by_process, pool)
  end subroutine try_substep

  !> Tries the host's whole step with the rates of its start, and accepts it for the cells that
  !> change slowly enough. The others are left as they were.
  pure subroutine try_single_evaluation(scheme, traits, dt, n, pool)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(sp), intent(in) :: dt  !< [s]
    integer, intent(in) :: n
    type(pool_t), intent(inout) :: pool
    real(sp) :: h(lanes), excess(lanes), accepted(lanes), rate(lanes, rate_count)
    real(wp) :: by_process(lanes, collision_processes)
    type(state_t) :: next
    type(change_t) :: change

    h(:n) = dt
    call find_rates(scheme, traits, n, pool%parcels, pool%now, pool%batch%cells, pool%evaluation, &
                    rate)
    if (pool%evaluation%keeps_budget) then
      by_process(:n, :) = 0
      call add_process_rates(traits, n, pool, pool%now, 1.0_sp, by_process)
    end if
    call advance(traits, n, pool%now, rate, h, next, change)
    call check_slow_change(real(traits%step_tolerance, sp), dt, n, pool%parcels%water_in_cloud, &
                           rate, pool%now, next, excess)
    ! A cell with any breakup is refused: a small net loss of drops may hide two large rates.
    accepted(:n) = unless_negative(0 - max(excess(:n), pool%evaluation%single%breakup(:n)))
    call accept(traits, n, accepted, h, next, change, by_process, pool)
  end subroutine try_single_evaluation

  !> The length of each cell's try. It is the one that next_lengths proposed, but no longer than
  !> autoconversion takes to double (the rain's share of the water + the tolerance), or the number
  !> of raindrops if they are more than a trace. As the rain multiplies, a scheme's autoconversion
  !> can rise and fall again, which two evaluations would not show.
  pure subroutine choose_lengths(tolerance, n, pool, k1, h)
    real(sp), intent(in) :: tolerance
    integer, intent(in) :: n
    type(pool_t), intent(in) :: pool
    real(sp), intent(in) :: k1(lanes, rate_count)
    real(sp), intent(out) :: h(n)  !< [s]
    real(sp), parameter :: trace = 1.0e-4_sp  !< less rain does not act on a closure's droplets
    real(sp) :: for_water, for_number  ! the doubling times [s]
    integer :: i

    do i = 1, n
      for_water = (pool%now%rain(i) + tolerance) &
                  /max(k1(i, autoconversion)*pool%now%cloud(i), least_rate)
      for_number = max(pool%now%raindrops(i)/max(k1(i, birth), 1.0_sp), &
                       unless_negative(trace - pool%now%rain(i))*pool%remaining(i))
      h(i) = min(pool%next_length(i), for_water, for_number)
      h(i) = min(max(h(i), pool%shortest(i)), pool%remaining(i))
    end do
  end subroutine choose_lengths

  !> Limits the next try of a scheme with breakup. The limits are in turnover times of the
  !> raindrops, 1/((self-collection + breakup) Lr).
  pure subroutine limit_length_for_breakup(n, pool, damping)
    integer, intent(in) :: n
    type(pool_t), intent(inout) :: pool
    !> A factor on the net loss of raindrops. It is 1, unless the stable length is below the
    !> shortest allowed. The drops then reach the same balance, but more slowly.
    real(sp), intent(out) :: damping(n)
    !> The balance of breakup and self-collection is stiff, and this is the limit of stability of a
    !> third-order Runge-Kutta method.
    real(sp), parameter :: stable = 2.5_sp
    !> Breakup may set in abruptly in the last third of a sub-step, which no evaluation sees. The
    !> mean mass is then off by up to a third of this, or 15 %, which is 5 % in radius.
    real(sp), parameter :: before_onset = 0.45_sp
    real(sp) :: turnover_time  ! [s]
    integer :: i

    damping = 1
    do i = 1, n
      associate (k => pool%evaluation%single, lr => pool%parcels%water_in_rain(i)*pool%now%rain(i))
        turnover_time = 1/max((k%breakup(i) + k%rain_loss(i))*lr, least_rate)
        pool%next_length(i) = min(pool%next_length(i), &
                                  merge(stable, before_onset, k%breakup(i) > 0)*turnover_time)
        if (k%breakup(i) <= 0 .or. stable*turnover_time >= pool%shortest(i)) cycle
      end associate
      damping(i) = stable*turnover_time/pool%shortest(i)
      pool%per_stage_offset(i) = 0  ! the previous try was damped differently, so predicts nothing
    end do
  end subroutine limit_length_for_breakup

  !> The rates at the coming stage, if they go on changing as they did.
  pure subroutine predict_rates(n, time_to_stage, per_stage_offset, k1, previous, predicted, mean)
    integer, intent(in) :: n
    real(sp), intent(in) :: time_to_stage(n)     !< [s]
    real(sp), intent(in) :: per_stage_offset(n)  !< as in pool_t [s-1]
    real(sp), intent(in) :: k1(lanes, rate_count)
    real(sp), intent(in) :: previous(lanes, rate_count)  !< at the stage of the previous try
    real(sp), intent(out) :: predicted(lanes, rate_count)
    real(sp), intent(out) :: mean(lanes, rate_count)     !< on the way to the stage
    real(sp) :: ratio
    integer :: i, p

    do i = 1, n
      ratio = time_to_stage(i)*per_stage_offset(i)
      do p = 1, rate_count
        predicted(i, p) = k1(i, p) + ratio*(previous(i, p) - k1(i, p))
        if (p <= positive_rates) predicted(i, p) = max(predicted(i, p), 0.0_sp)
        mean(i, p) = 0.5_sp*(k1(i, p) + predicted(i, p))
      end do
    end do
  end subroutine predict_rates

  !> The frozen rates for the whole sub-step, and how far the embedded method's differ from them.
  pure subroutine average_rates(n, h, k1, k2, predicted, mean, rate_error)
    integer, intent(in) :: n
    real(sp), intent(in) :: h(n)  !< [s]
    real(sp), dimension(lanes, rate_count), intent(in) :: k1, k2, predicted
    real(sp), dimension(lanes, rate_count), intent(out) :: mean, rate_error
    integer :: i, p

    do i = 1, n
      do p = 1, rate_count
        mean(i, p) = (1 - stage_weight)*k1(i, p) + stage_weight*k2(i, p)
        rate_error(i, p) = stage_weight*abs(k2(i, p) - predicted(i, p))
      end do
      mean(i, autoconversion) = mean_source(k1(i, autoconversion), k2(i, autoconversion), &
                                            mean(i, accretion)*h(i), &
                                            (k2(i, accretion) - k1(i, accretion))*h(i))
      mean(i, birth) = mean_source(k1(i, birth), k2(i, birth), -mean(i, rain_loss)*h(i), &
                                   (k1(i, rain_loss) - k2(i, rain_loss))*h(i))
    end do
  end subroutine average_rates

  !> The constant source s that has the effect of a changing one in dy/dt = s + g y.
  !>
  !> What enters early grows for longer, so the plain mean is only of second order. The next term of
  !> the Magnus series adds h**2 (s dg/dt - g ds/dt)/12. The limits keep the source positive and
  !> bounded in a sub-step that is too long for the series.
  elemental function mean_source(s1, s2, growth, growth_change) result(mean)
    real(sp), intent(in) :: s1, s2         !< at the start and at the stage
    real(sp), intent(in) :: growth         !< h times the mean of g
    real(sp), intent(in) :: growth_change  !< h times the change of g from the start to the stage
    real(sp), parameter :: magnus = 1/(12*stage_time)
    real(sp) :: mean, weight

    weight = min(max(stage_weight - magnus*growth, 0.0_sp), 1.0_sp)
    mean = (s1 + weight*(s2 - s1))*min(max(1 + magnus*growth_change, 0.5_sp), 2.0_sp)
  end function mean_source

  !> Moves the cells whose try was accepted to its end.
  pure subroutine accept(traits, n, accepted, h, next, change, by_process, pool)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(sp), intent(in) :: accepted(n)  !< 1 or 0
    real(sp), intent(in) :: h(n)         !< [s]
    type(state_t), intent(in) :: next
    type(change_t), intent(in) :: change
    real(wp), intent(in) :: by_process(lanes, collision_processes)  !< if the pool keeps a budget
    type(pool_t), intent(inout) :: pool
    real(wp) :: before(lanes, basic_moments), after(lanes, basic_moments)
    real(sp) :: elapsed(lanes)  ! [s]
    integer :: i

    if (pool%evaluation%keeps_budget) then
      call find_moments(traits%limits, n, pool%batch%y, pool%now, pool%change, before)
    end if
    associate (now => pool%now, total => pool%change)
      do i = 1, n
        now%cloud(i) = choose(accepted(i), next%cloud(i), now%cloud(i))
        now%rain(i) = choose(accepted(i), next%rain(i), now%rain(i))
        now%droplets(i) = choose(accepted(i), next%droplets(i), now%droplets(i))
        now%raindrops(i) = choose(accepted(i), next%raindrops(i), now%raindrops(i))
        total%converted(i) = total%converted(i) + accepted(i)*change%converted(i)
        total%droplets_lost(i) = total%droplets_lost(i) + accepted(i)*change%droplets_lost(i)
        total%raindrops_gained(i) = total%raindrops_gained(i) &
                                    + accepted(i)*change%raindrops_gained(i)
        elapsed(i) = accepted(i)*h(i)
        pool%remaining(i) = pool%remaining(i) - elapsed(i)
      end do
    end associate
    if (.not. pool%evaluation%keeps_budget) return
    call find_moments(traits%limits, n, pool%batch%y, pool%now, pool%change, after)
    call add_to_budget(n, elapsed, by_process, before, after, pool%budget)
  end subroutine accept

  !> 1, or 0 if x is negative. This and `choose` replace branches, which would not vectorise.
  elemental function unless_negative(x) result(switch)
    real(sp), intent(in) :: x
    real(sp) :: switch

    switch = 0.5_sp + sign(0.5_sp, x)
  end function unless_negative

  !> Exactly `on` for a switch of 1, and exactly `off` for 0.
  elemental function choose(switch, on, off) result(chosen)
    real(sp), intent(in) :: switch, on, off
    real(sp) :: chosen

    chosen = switch*on + (1 - switch)*off
  end function choose

  !> Adds the rate of each process, times a weight, to `total`.
  pure subroutine add_process_rates(traits, n, pool, state, weight, total)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(pool_t), intent(in) :: pool
    type(state_t), intent(in) :: state  !< the one for which find_rates was called last
    real(sp), intent(in) :: weight
    real(wp), intent(inout) :: total(lanes, collision_processes)  !< [kg kg-1 s-1], [kg-1 s-1]
    real(wp) :: y(lanes, basic_moments), rates(lanes, collision_processes)

    y(:n, cloud_number) = pool%batch%y(:n, cloud_number)*state%droplets(:n)
    y(:n, rain_number) = pool%parcels%water(:n)*state%raindrops(:n)
    y(:n, cloud_mass) = pool%parcels%water(:n)*state%cloud(:n)
    y(:n, rain_mass) = pool%parcels%water(:n)*state%rain(:n)
    call rates_by_process(traits, n, pool%evaluation%k, pool%batch%cells, y, rates)
    total(:n, :) = total(:n, :) + weight*rates(:n, :)
  end subroutine add_process_rates
end module warmrain_substep
