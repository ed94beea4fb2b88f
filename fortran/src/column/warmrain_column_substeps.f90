!> Advances a batch of columns through the host's step, each in sub-steps of its own.
!>
!> The work goes in rounds. In each, every column that is not yet done tries one sub-step
!> (warmrain_column_sweeps), which it then accepts or rejects. The rates at the predicted end of one
!> sub-step serve as those at the start of the next, so each evaluates the scheme once.
!>
!> No column's arithmetic involves another's, so its result is the same to the bit in any batch.
module warmrain_column_substeps
  use warmrain_cells, only: no_water
  use warmrain_column_batch, only: column_batch_t
  use warmrain_column_error, only: is_short_fall, is_slow_change, substep_error, usual_tolerance
  use warmrain_column_round, only: accepted, add_to_budget, carry_over, finished, load_round, &
                                   progress_t, rejected, round_t
  use warmrain_column_sweeps, only: evaluate_start, sweep_once, sweep_twice
  use warmrain_kinds, only: wp
  use warmrain_moments, only: basic_moments, cloud_mass, rain_mass
  use warmrain_schemes, only: scheme_t
  use warmrain_step_error, only: typical_accretion
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: advance_columns

  !> The shortest sub-step allowed is accepted whatever its error. It starts at this share of the
  !> host's step, and grows by this factor with each try. So a column ends within about 6000 tries.
  real(wp), parameter :: first_shortest = 1.0e-7_wp, shortest_growth = 1.002_wp
  !> Accepting a sub-step despite its error draws a warning only if it is longer than this share of
  !> the host's step.
  real(wp), parameter :: negligible_length = 1.0e-4_wp
  !> A sub-step is accepted if its error is at most this many times the tolerance.
  real(wp), parameter :: accepted_ratio = 1.5_wp
  !> In a column's first sub-step, accretion may amplify the rain by at most exp of this.
  real(wp), parameter :: first_e_foldings = 0.4_wp

contains

  !> Takes rounds until every column of the batch has reached the end of the host's step.
  pure subroutine advance_columns(scheme, traits, dt, batch, s)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(column_batch_t), intent(inout) :: batch
    type(round_t), intent(inout) :: s
    integer :: c

    call load_round(traits%limits, batch, s)
    s%progress(:batch%columns) = progress_t(remaining=dt, h=dt, shortest=first_shortest*dt)
    call evaluate_start(scheme, traits, s)
    if (s%around%has_partial_cloud) call find_mean_covers(s)
    do c = 1, s%layers%columns
      s%progress(s%column(c))%growth = growth_in(c, s)
    end do
    call take_short_steps(traits, dt, batch, s)
    do while (s%layers%columns > 0)
      call choose_substeps(s)
      call sweep_twice(scheme, traits, s)
      call judge_substeps(traits, dt, batch, s)
      call carry_over(s, batch)
    end do
  end subroutine advance_columns

  !> Each column's mean cover, weighted by its water. The error estimate ignores traces of water,
  !> and what counts as a trace is in proportion to this cover. So a layer of cloud takes the same
  !> sub-steps whatever share of the area it fills.
  pure subroutine find_mean_covers(s)
    type(round_t), intent(inout) :: s
    integer :: c

    do c = 1, s%layers%columns
      associate (top => s%layers%top(c), bottom => s%layers%bottom(c))
        associate (qc => s%y(top:bottom, cloud_mass), qr => s%y(top:bottom, rain_mass), &
                   cloud => s%around%cloud_cover(top:bottom), &
                   rain => s%around%rain_cover(top:bottom))
          s%progress(s%column(c))%cover = (sum(qc*cloud + qr*rain) + no_water) &
                                          /(sum(qc + qr) + no_water)
        end associate
      end associate
    end do
  end subroutine find_mean_covers

  !> The rate at which accretion may amplify the rain of column c, as it was last evaluated [s-1].
  pure function growth_in(c, s) result(rate)
    integer, intent(in) :: c
    type(round_t), intent(in) :: s
    real(wp) :: rate
    integer :: k

    rate = 1.0e-20_wp  ! it is also a divisor
    if (.not. s%around%cells%wants_collisions) return
    do k = s%layers%top(c), s%layers%bottom(c)
      rate = max(rate, s%around%cloud_water(k))
    end do
    rate = typical_accretion*rate
  end function growth_in

  !> Finishes the columns for which one sweep over the host's whole step is accurate enough.
  pure subroutine take_short_steps(traits, dt, batch, s)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(column_batch_t), intent(inout) :: batch
    type(round_t), intent(inout) :: s
    integer :: c

    if (any(s%system%inflow > 0)) return  ! the rates of the start know nothing of what falls in
    do c = 1, s%layers%columns
      associate (p => s%progress(s%column(c)))
        s%verdict(c) = rejected
        if (p%growth*dt > first_e_foldings) cycle
        if (is_short_fall(s%layers%top(c), s%layers%bottom(c), s%layers, p%cover, dt, &
                          traits%step_tolerance, s%at_start%fall, s%y)) s%verdict(c) = finished
      end associate
    end do
    if (all(s%verdict(:s%layers%columns) == rejected)) return
    s%h(:s%layers%count) = dt
    call sweep_once(traits, s)
    do c = 1, s%layers%columns
      if (s%verdict(c) == finished .and. size(s%system%processes) > 0) then
        if (.not. is_slow_change(s%layers%top(c), s%layers%bottom(c), s%layers%air, &
                                 s%progress(s%column(c))%cover, traits%step_tolerance, s%y, &
                                 s%next%y, s%saturating)) s%verdict(c) = rejected
      end if
      if (s%verdict(c) == finished) call add_to_budget(c, s, batch)
    end do
    call carry_over(s, batch)
  end subroutine take_short_steps

  !> The length of each column's try. It is the one that judge_substeps proposed, within limits.
  pure subroutine choose_substeps(s)
    type(round_t), intent(inout) :: s
    integer :: c

    do c = 1, s%layers%columns
      associate (p => s%progress(s%column(c)), top => s%layers%top(c), bottom => s%layers%bottom(c))
        if (p%per_last_h <= 0) p%h = min(p%h, first_e_foldings/p%growth)
        p%h = max(p%h, p%shortest)
        if (p%h < p%remaining) p%h = min(p%h, p%remaining/2)  ! avoids a tiny last sub-step
        p%h = min(p%h, p%remaining)
        s%h(top:bottom) = p%h
        s%ahead(top:bottom) = (p%h/2)*p%per_last_h
      end associate
    end do
  end subroutine choose_substeps

  !> Accepts or rejects each column's try, and sets the length of its next. The error goes as the
  !> square of the length h, so the next length is h sqrt(tolerance/error), times a safety factor.
  pure subroutine judge_substeps(traits, dt, batch, s)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(column_batch_t), intent(inout) :: batch
    type(round_t), intent(inout) :: s
    real(wp), parameter :: safety = 0.9_wp, safety_after_rejection = 0.8_wp
    real(wp), parameter :: least_factor = 0.1_wp  !< on the length, after a rejection
    real(wp), parameter :: least_ratio = 0.09_wp  !< with `safety`, lets a length at most triple
    real(wp) :: error, ratio  ! the second is the error over the tolerance
    integer :: c

    do c = 1, s%layers%columns
      associate (p => s%progress(s%column(c)), column => batch%column(s%column(c)))
        error = substep_error(s%layers%top(c), s%layers%bottom(c), s%layers%air, p%cover, s%y, &
                              s%predicted%y, s%next%y, &
                              column%fallen(rain_mass) + s%predicted%fallen(rain_mass, c), &
                              column%fallen(rain_mass) + s%next%fallen(rain_mass, c), &
                              p%growth*p%remaining, min(p%remaining - p%h, 1/p%growth)/p%h, &
                              traits%moments > basic_moments)
        ratio = error/traits%step_tolerance
        p%shortest = p%shortest*shortest_growth
        if (ratio > accepted_ratio .and. p%h > p%shortest) then
          s%verdict(c) = rejected
          p%h = p%h*max(safety_after_rejection/sqrt(ratio), least_factor)
          cycle
        end if
        if (error > accepted_ratio*max(traits%step_tolerance, usual_tolerance) &
            .and. p%h > negligible_length*dt) column%lost_accuracy = .true.
        call add_to_budget(c, s, batch)
        p%remaining = p%remaining - p%h
        s%verdict(c) = merge(accepted, finished, p%remaining > 0)
        p%growth = growth_in(c, s)
        p%per_last_h = 1/p%h
        p%h = p%h*(safety/sqrt(max(ratio, least_ratio)))
      end associate
    end do
  end subroutine judge_substeps
end module warmrain_column_substeps
