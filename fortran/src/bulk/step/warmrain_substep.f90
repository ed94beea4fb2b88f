!> One error-controlled sub-step for a block of cells, each with its own step length.
!>
!> The frozen equations are solved with their rates averaged from the start of the step and from a
!> stage two thirds of the way, with Ralston's weights. The stage is reached with rates predicted
!> from the cell's previous try, which makes the step third order from two evaluations of the
!> scheme; a cell's first try has no prediction and is second order.
module warmrain_substep
  use warmrain_cells, only: lanes
  use warmrain_frozen_equations, only: accretion, advance, autoconversion, birth, positive_rates, &
                                       rain_loss, rate_count, sensitivity_t
  use warmrain_frozen_rates, only: find_rates
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, moment_count, rain_mass, rain_number
  use warmrain_parcels, only: change_t, find_moments, state_t
  use warmrain_pool, only: pool_t, shortest_growth
  use warmrain_processes, only: collision_processes
  use warmrain_rate_equations, only: rates_by_process
  use warmrain_schemes, only: scheme_t
  use warmrain_step_budget, only: add_to_budget
  use warmrain_step_error, only: allow_for_host_terms, bound_change, estimate_error
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: try_substep, try_whole_step

  real(sp), parameter :: stage = 2.0_sp/3, stage_weight = 0.75_sp

contains

  !> Advances the first n cells by their step where it proves accurate, and sets their next step.
  pure subroutine try_substep(scheme, traits, dt, n, pool)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(sp), intent(in) :: dt  !< the host's step [s]
    integer, intent(in) :: n
    type(pool_t), intent(inout) :: pool
    real(sp), dimension(lanes, rate_count) :: first, mean, miss
    real(sp), dimension(lanes) :: h, part, error, accepted, damping
    real(wp) :: by_process(lanes, collision_processes)
    type(state_t) :: midway, next
    type(change_t) :: change
    type(sensitivity_t) :: sensitivity
    real(sp) :: doubling  ! the time in which autoconversion doubles the rain, above a trace [s]
    real(sp) :: tolerance
    logical :: breaks_up
    integer :: i

    tolerance = real(traits%step_tolerance, sp)
    call find_rates(scheme, traits, n, pool%parcels, pool%now, pool%batch%cells, pool%last, first)
    if (pool%last%keeps_budget) then
      by_process(:n, :) = 0
      call add_processes(traits, n, pool, pool%now, 1 - stage_weight, by_process)
    end if
    breaks_up = .not. pool%last%direct
    if (breaks_up) breaks_up = count(pool%last%single%breakup(:n) > 0) > 0
    if (breaks_up) call steady_breakup(n, pool, damping)
    do i = 1, n
      ! Autoconversion may dip and rise again while it multiplies the rain, unseen by two stages.
      doubling = (pool%now%rain(i) + tolerance) &
                 /max(first(i, autoconversion)*pool%now%cloud(i), 1.0e-20_sp)
      h(i) = min(max(min(pool%step(i), doubling), pool%shortest(i)), pool%remaining(i))
      part(i) = stage*h(i)
    end do
    if (breaks_up) first(:n, rain_loss) = damping(:n)*first(:n, rain_loss)
    call predict_rates(n, part, pool%per_lag, first, pool%staged, mean)
    call advance(traits, n, pool%now, mean, part, midway, change, sensitivity)
    call find_rates(scheme, traits, n, pool%parcels, midway, pool%batch%cells, pool%last, &
                    pool%staged)
    if (pool%last%keeps_budget) then
      call add_processes(traits, n, pool, midway, stage_weight, by_process)
    end if
    if (breaks_up) pool%staged(:n, rain_loss) = damping(:n)*pool%staged(:n, rain_loss)
    call average_rates(n, h, first, pool%staged, mean, miss)
    call advance(traits, n, pool%now, mean, h, next, change, sensitivity)
    call estimate_error(pool%weights, dt, n, h, pool%parcels%content, mean, miss, pool%now, &
                        midway, next, sensitivity, error)
    if (traits%is_smooth) call allow_for_host_terms(n, pool%batch%cells%host, error)

    do i = 1, n
      error(i) = error(i)*(1/tolerance)
      accepted(i) = 0.5_sp + sign(0.5_sp, max(1 - error(i), pool%shortest(i) - h(i)))
      pool%per_lag(i) = choose(accepted(i), 1/(stage - 1), 1/stage)/h(i)
      pool%step(i) = h(i)/min(0.02_sp + pool%weights%caution*sqrt(error(i)), 10.0_sp)
      pool%shortest(i) = pool%shortest(i)*shortest_growth
    end do
    call accept(traits, n, accepted, h, next, change, by_process, pool)
  end subroutine try_substep

  !> One evaluation for the whole of dt, which stands for the cells in which little changes.
  pure subroutine try_whole_step(scheme, traits, dt, n, pool)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(sp), intent(in) :: dt  !< [s]
    integer, intent(in) :: n
    type(pool_t), intent(inout) :: pool
    real(sp) :: h(lanes), excess(lanes), accepted(lanes), rate(lanes, rate_count)
    real(wp) :: by_process(lanes, collision_processes)
    type(state_t) :: next
    type(change_t) :: change
    type(sensitivity_t) :: sensitivity

    h(:n) = dt
    call find_rates(scheme, traits, n, pool%parcels, pool%now, pool%batch%cells, pool%last, rate)
    if (pool%last%keeps_budget) then
      by_process(:n, :) = 0
      call add_processes(traits, n, pool, pool%now, 1.0_sp, by_process)
    end if
    call advance(traits, n, pool%now, rate, h, next, change, sensitivity)
    call bound_change(real(traits%step_tolerance, sp), dt, n, pool%parcels%content, rate, &
                      pool%now, next, excess)
    ! Breakup can nearly cancel self-collection, so that a small net rate hides two large ones.
    accepted(:n) = 0.5_sp + sign(0.5_sp, 0 - max(excess(:n), pool%last%single%breakup(:n)))
    call accept(traits, n, accepted, h, next, change, by_process, pool)
  end subroutine try_whole_step

  !> Counts a try of each cell, and moves on those for which it stands.
  pure subroutine accept(traits, n, accepted, h, next, change, by_process, pool)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(sp), intent(in) :: accepted(n), h(n)  !< 1 or 0, [s]
    type(state_t), intent(in) :: next
    type(change_t), intent(in) :: change
    real(wp), intent(in) :: by_process(lanes, collision_processes)  !< if the pool keeps a budget
    type(pool_t), intent(inout) :: pool
    real(wp) :: before(lanes, moment_count), after(lanes, moment_count)
    real(sp) :: taken(lanes)
    integer :: i

    pool%tries = pool%tries + n
    if (pool%last%keeps_budget) then
      call find_moments(traits%limits, n, pool%batch%y, pool%now, pool%change, before)
    end if
    associate (now => pool%now, total => pool%change)
      do i = 1, n
        now%cloud(i) = choose(accepted(i), next%cloud(i), now%cloud(i))
        now%rain(i) = choose(accepted(i), next%rain(i), now%rain(i))
        now%droplets(i) = choose(accepted(i), next%droplets(i), now%droplets(i))
        now%drops(i) = choose(accepted(i), next%drops(i), now%drops(i))
        total%converted(i) = total%converted(i) + accepted(i)*change%converted(i)
        total%droplets_lost(i) = total%droplets_lost(i) + accepted(i)*change%droplets_lost(i)
        total%drops_gained(i) = total%drops_gained(i) + accepted(i)*change%drops_gained(i)
        taken(i) = accepted(i)*h(i)
        pool%remaining(i) = pool%remaining(i) - taken(i)
      end do
    end associate
    if (.not. pool%last%keeps_budget) return
    call find_moments(traits%limits, n, pool%batch%y, pool%now, pool%change, after)
    call add_to_budget(n, taken, by_process, before, after, pool%budget)
  end subroutine accept

  !> Breakup against self-collection is stiff, so a long step would overshoot their balance. Where
  !> the step may not be as short as that asks, the net rate is damped instead.
  pure subroutine steady_breakup(n, pool, damping)
    integer, intent(in) :: n
    type(pool_t), intent(inout) :: pool
    real(sp), intent(out) :: damping(n)
    real(sp), parameter :: stable = 2.5_sp  !< turnovers of the drops in one step
    real(sp) :: longest
    integer :: i

    damping = 1
    do i = 1, n
      associate (k => pool%last%single, lr => pool%parcels%rain_content(i)*pool%now%rain(i))
        if (k%breakup(i) <= 0) cycle
        longest = stable/max((k%breakup(i) + k%rain_loss(i))*lr, 1.0e-20_sp)
      end associate
      pool%step(i) = min(pool%step(i), longest)
      if (longest >= pool%shortest(i)) cycle
      damping(i) = longest/pool%shortest(i)
      pool%per_lag(i) = 0
    end do
  end subroutine steady_breakup

  !> The mean rates over the coming `span`, if they go on changing as they did.
  pure subroutine predict_rates(n, span, per_lag, first, staged, mean)
    integer, intent(in) :: n
    real(sp), intent(in) :: span(n), per_lag(n), first(lanes, rate_count), staged(lanes, rate_count)
    real(sp), intent(out) :: mean(lanes, rate_count)
    real(sp) :: reach
    integer :: i, p

    do i = 1, n
      reach = 0.5_sp*span(i)*per_lag(i)
      do p = 1, positive_rates
        mean(i, p) = max(first(i, p) + reach*(staged(i, p) - first(i, p)), 0.5_sp*first(i, p))
      end do
      do p = positive_rates + 1, rate_count
        mean(i, p) = first(i, p) + reach*(staged(i, p) - first(i, p))
      end do
    end do
  end subroutine predict_rates

  !> The mean rates over the whole step, and how far those at the stage missed the prediction.
  pure subroutine average_rates(n, h, first, second, mean, miss)
    integer, intent(in) :: n
    real(sp), intent(in) :: h(n), first(lanes, rate_count), second(lanes, rate_count)
    real(sp), intent(inout) :: mean(lanes, rate_count)  !< on entry, from predict_rates
    real(sp), intent(out) :: miss(lanes, rate_count)
    ! A prediction can hit by chance, so this share of the whole change always counts as missed.
    real(sp), parameter :: least_miss = 0.09_sp
    real(sp) :: off
    integer :: i, p

    do i = 1, n
      do p = 1, rate_count
        off = (second(i, p) - mean(i, p)) + (first(i, p) - mean(i, p))
        miss(i, p) = sign(max(abs(off), least_miss*abs(second(i, p) - first(i, p))), off)
        mean(i, p) = ralston(first(i, p), second(i, p))
      end do
      mean(i, autoconversion) = mean_source(first(i, autoconversion), second(i, autoconversion), &
                                            mean(i, accretion)*h(i), &
                                            (second(i, accretion) - first(i, accretion))*h(i))
      mean(i, birth) = mean_source(first(i, birth), second(i, birth), -mean(i, rain_loss)*h(i), &
                                   (first(i, rain_loss) - second(i, rain_loss))*h(i))
    end do
  end subroutine average_rates

  elemental function ralston(first, second) result(mean)
    real(sp), intent(in) :: first, second
    real(sp) :: mean

    mean = (1 - stage_weight)*first + stage_weight*second
  end function ralston

  !> The constant source that stands for a changing one in y' = source + rate y. What enters early
  !> grows for longer, which the second term of the Magnus series accounts for.
  elemental function mean_source(first, second, growth, change) result(mean)
    real(sp), intent(in) :: first, second
    real(sp), intent(in) :: growth, change  !< the mean rate, and its change by the stage, times h
    real(sp) :: mean, weight

    weight = min(max(stage_weight - 0.125_sp*growth, 0.0_sp), 1.0_sp)
    mean = (first + weight*(second - first))*min(max(1 + 0.125_sp*change, 0.5_sp), 2.0_sp)
  end function mean_source

  !> Exact for a switch of 0 or 1, and free of branches.
  elemental function choose(switch, on, off) result(chosen)
    real(sp), intent(in) :: switch, on, off
    real(sp) :: chosen

    chosen = switch*on + (1 - switch)*off
  end function choose

  !> Adds a share of the process rates of the state that was evaluated last.
  pure subroutine add_processes(traits, n, pool, state, share, total)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(pool_t), intent(in) :: pool
    type(state_t), intent(in) :: state
    real(sp), intent(in) :: share
    real(wp), intent(inout) :: total(lanes, collision_processes)
    real(wp) :: y(lanes, moment_count), rates(lanes, collision_processes)

    y(:n, cloud_number) = pool%batch%y(:n, cloud_number)*state%droplets(:n)
    y(:n, rain_number) = pool%parcels%water(:n)*state%drops(:n)
    y(:n, cloud_mass) = pool%parcels%water(:n)*state%cloud(:n)
    y(:n, rain_mass) = pool%parcels%water(:n)*state%rain(:n)
    call rates_by_process(traits, n, pool%last%k, pool%batch%cells, y, rates)
    total(:n, :) = total(:n, :) + share*rates(:n, :)
  end subroutine add_processes
end module warmrain_substep
