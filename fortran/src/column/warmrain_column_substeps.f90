!> Advances a batch of columns through the host's step, each in sub-steps of its own.
!>
!> A sub-step is the modified Patankar-Heun method (Burchard, Deleersnijder and Meister 2003). A
!> backward Euler sweep predicts the end, and a second sweep takes the mean of the rates at the
!> start and at that end. It is second order, positive and conservative. The processes are not
!> split from the fall, so rain accretes in every layer that it crosses.
!>
!> The work goes in rounds. In each, every column that is not yet done tries one sub-step, which it
!> then accepts or rejects. No column's arithmetic involves another's, so its result is the same to
!> the bit in any batch.
module warmrain_column_substeps
  use warmrain_cell_scans, only: max_number
  use warmrain_cells, only: no_water
  use warmrain_column_batch, only: column_batch_t, column_t, restart_column
  use warmrain_column_error, only: is_short_fall, substep_error, trace_of_rain, usual_tolerance
  use warmrain_column_fall, only: fall_through_dry_layers, spreading
  use warmrain_column_rates, only: find_column_rates, start_surroundings, surroundings_t, system_of
  use warmrain_column_solver, only: average_rates, find_amounts, rates_t, sweep, sweep_fall, &
                                    sweep_work, system_t
  use warmrain_host_terms, only: term_count, thickness
  use warmrain_kinds, only: wp
  use warmrain_layers, only: allocate_layers, layers_t, measure_layers
  use warmrain_moments, only: basic_moments, cloud_mass, evaporated_mass, rain_mass, rain_number, &
                              rain_reflectivity
  use warmrain_processes, only: evaporation_mass, evaporation_rain_number, evaporation_zr
  use warmrain_schemes, only: scheme_t
  use warmrain_step_error, only: typical_accretion
  use warmrain_third_moments, only: hold_possible
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: start_substeps, advance_columns, limit_drop_size

  !> The shortest sub-step allowed is accepted whatever its error. It starts at this share of the
  !> host's step, and grows by this factor with each try. So a column ends within about 3000 tries.
  real(wp), parameter :: first_shortest = 1.0e-7_wp, shortest_growth = 1.004_wp
  !> Accepting a sub-step despite its error draws a warning only if it is longer than this share of
  !> the host's step.
  real(wp), parameter :: negligible_length = 1.0e-4_wp
  !> A sub-step is accepted if its error is at most this many times the tolerance.
  real(wp), parameter :: accepted_ratio = 1.5_wp

  !> How far a column has come.
  type :: progress_t
    real(wp) :: remaining  !< of the host's step [s]
    real(wp) :: h          !< the sub-step to try [s]
    real(wp) :: shortest   !< a sub-step this short is accepted whatever its error [s]
    real(wp) :: tolerance  !< the scheme's step_tolerance, or less if the step is repeated
    real(wp) :: cover = 1   !< the share of the area that its water filled at the start
    real(wp) :: growth = 0  !< the rate at which accretion may now amplify its rain [s-1]
    real(wp) :: front_speed = 0  !< the fall speed of its lowest rain [m s-1]
    logical :: has_tried = .false.    !< it has tried a sub-step
    logical :: is_repeated = .false.  !< it has started again; see repeat_if_shower_lands
  end type progress_t

  !> What a round works on: those layers of the unfinished columns that their sub-steps can reach.
  type, public :: substeps_t
    type(surroundings_t) :: around
    type(system_t) :: system
    type(layers_t) :: layers
    type(progress_t), allocatable :: progress(:)  !< by column of the batch
    integer, allocatable :: column(:)  !< in the batch, of each column of `layers`
    real(wp), allocatable :: h(:)      !< by layer, the sub-step of its column [s]
    !> By (layer, moment): at the start of the sub-step, after its first sweep and after its second.
    real(wp), allocatable :: y(:, :), predicted(:, :), next(:, :)
    !> By (moment, column): what reaches the ground in the first sweep, and in the second.
    real(wp), allocatable :: predicted_fallen(:, :), fallen(:, :)
    type(rates_t) :: at_start, rates  !< the rates of the first sweep, and of the second
    real(wp), allocatable :: leaving(:, :), moved(:, :)  !< as in the batch, for one sub-step
    real(wp), allocatable :: saturating(:)  !< the evaporated_mass that each layer must not pass
    real(wp), allocatable :: work(:, :)
  end type substeps_t

contains

  pure subroutine start_substeps(traits, collides, batch, s, inflow)
    type(traits_t), intent(in) :: traits
    logical, intent(in) :: collides  !< false for the fall alone
    type(column_batch_t), intent(in) :: batch  !< empty
    type(substeps_t), intent(inout) :: s
    real(wp), intent(in), optional :: inflow(:)  !< of each moment, per m2 and second

    associate (n => size(batch%air), columns => size(batch%column), moments => size(batch%y, 2))
      call start_surroundings(traits, batch%block(1)%cells, collides, n, s%around)
      s%system = system_of(traits, collides, s%around%evaporates, inflow)
      call allocate_layers(n, columns, s%layers)
      allocate (s%progress(columns), s%column(columns), s%h(n), s%y(n, moments), &
                s%predicted(n, moments), s%next(n, moments), s%work(n + 1, sweep_work), &
                s%at_start%fall(n, batch%moments), s%at_start%process(n, batch%processes), &
                s%rates%fall(n, batch%moments), s%rates%process(n, batch%processes))
      if (s%around%evaporates) allocate (s%saturating(n))
      allocate (s%predicted_fallen(batch%moments, columns), s%fallen(batch%moments, columns), &
                source=0.0_wp)
      if (allocated(batch%moved)) then
        allocate (s%leaving(n, batch%moments), s%moved(n, batch%processes), source=0.0_wp)
      end if
    end associate
  end subroutine start_substeps

  !> Takes rounds until every column of the batch has reached the end of the host's step.
  pure subroutine advance_columns(scheme, traits, dt, batch, s)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(column_batch_t), intent(inout) :: batch
    type(substeps_t), intent(inout) :: s
    logical :: is_first_round

    s%progress(:batch%columns) = progress_t(remaining=dt, h=dt, shortest=first_shortest*dt, &
                                            tolerance=traits%step_tolerance)
    is_first_round = .true.
    do
      call list_layers(batch, s)
      if (s%layers%columns == 0) exit
      call find_column_rates(scheme, traits, s%system, s%layers, s%y, s%around, s%at_start, s%work)
      if (is_first_round) then
        is_first_round = .false.
        if (s%around%has_partial_cloud) call find_mean_covers(s)
        if (size(s%system%processes) == 0) then
          call take_short_falls(dt, batch, s)
          cycle
        end if
      end if
      call choose_substeps(s)
      call try_substeps(scheme, traits, s)
      call judge_substeps(traits, dt, batch, s)
    end do
  end subroutine advance_columns

  !> Copies from the batch the layers that the next round needs.
  pure subroutine list_layers(batch, s)
    type(column_batch_t), intent(in) :: batch
    type(substeps_t), intent(inout) :: s
    integer :: c, last, t

    s%layers%count = 0
    s%layers%columns = 0
    do c = 1, batch%columns
      if (s%progress(c)%remaining <= 0) cycle
      last = last_within_reach(batch, batch%column(c), s%progress(c)%h*s%progress(c)%front_speed)
      associate (first => batch%column(c)%top, layers => s%layers, &
                 top => s%layers%count + 1, &
                 bottom => s%layers%count + 1 + last - batch%column(c)%top)
        layers%count = bottom
        layers%columns = layers%columns + 1
        layers%top(layers%columns) = top
        layers%bottom(layers%columns) = bottom
        layers%reaches_ground(layers%columns) = last == batch%column(c)%bottom
        s%column(layers%columns) = c
        layers%air(top:bottom) = batch%air(first:last)
        layers%thickness(top:bottom) = batch%thickness(first:last)
        s%y(top:bottom, :batch%moments) = batch%y(first:last, :batch%moments)
        s%y(top:bottom, evaporated_mass:) = batch%y(first:last, evaporated_mass:)
        do t = 1, term_count
          if (.not. s%around%cells%host%varies(t) .or. t == thickness) cycle
          s%around%term(top:bottom, t) = batch%term(first:last, t)
        end do
      end associate
    end do
    if (s%layers%columns == 0) return
    call measure_layers(s%layers)
    ! No sweep writes a moment that does not change, such as a prescribed droplet number.
    do t = 1, batch%moments
      if (any(s%system%moments == t)) cycle
      s%predicted(:s%layers%count, t) = s%y(:s%layers%count, t)
      s%next(:s%layers%count, t) = s%y(:s%layers%count, t)
    end do
  end subroutine list_layers

  !> The lowest cell of a column that its water could reach in a sub-step. Beyond the spread of
  !> its rain, each of the two sweeps may wet one more layer.
  pure function last_within_reach(batch, column, distance) result(last)
    type(column_batch_t), intent(in) :: batch
    type(column_t), intent(in) :: column
    real(wp), intent(in) :: distance  !< that its lowest rain falls in that time [m]
    integer :: last
    real(wp) :: reach  ! [m]

    do last = column%bottom, column%top + 1, -1
      if (batch%y(last, cloud_mass) + batch%y(last, rain_mass) > 0) exit
    end do
    reach = spreading*distance
    do while (reach > 0 .and. last < column%bottom)
      last = last + 1
      reach = reach - batch%thickness(last)
    end do
    last = min(last + 2, column%bottom)
  end function last_within_reach

  !> Each column's mean cover, weighted by its water. The error estimate ignores traces of water,
  !> and what counts as a trace is in proportion to this cover. So a layer of cloud takes the same
  !> sub-steps whatever share of the area it fills.
  pure subroutine find_mean_covers(s)
    type(substeps_t), intent(inout) :: s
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

  !> For the fall alone: tries the host's whole step in one sweep, and finishes the columns for
  !> which that is accurate enough.
  pure subroutine take_short_falls(dt, batch, s)
    real(wp), intent(in) :: dt
    type(column_batch_t), intent(inout) :: batch
    type(substeps_t), intent(inout) :: s
    integer :: c

    s%h(:s%layers%count) = dt
    call sweep_fall(s%system, s%layers, s%h, s%at_start, s%y, s%next, s%fallen, s%work, s%leaving)
    do c = 1, s%layers%columns
      associate (p => s%progress(s%column(c)))
        if (.not. is_short_fall(s%layers%top(c), s%layers%bottom(c), s%layers, p%cover, dt, &
                                p%tolerance, s%at_start%fall, s%y)) cycle
        call accept_substep(c, s, batch)
        p%remaining = 0
      end associate
    end do
  end subroutine take_short_falls

  !> The length of each column's try. It is the one that judge_substeps proposed, within limits.
  pure subroutine choose_substeps(s)
    type(substeps_t), intent(inout) :: s
    !> In a column's first try, accretion may amplify the rain by at most exp of this.
    real(wp), parameter :: first_e_foldings = 0.4_wp
    integer :: c
    integer :: front  ! the lowest layer with falling rain

    do c = 1, s%layers%columns
      associate (p => s%progress(s%column(c)), top => s%layers%top(c), bottom => s%layers%bottom(c))
        if (s%around%cells%wants_collisions) then
          p%growth = typical_accretion*maxval(s%around%cloud_water(top:bottom))
        end if
        if (.not. p%has_tried) p%h = min(p%h, first_e_foldings/max(p%growth, 1.0e-20_wp))
        p%has_tried = .true.
        do front = bottom, top + 1, -1
          if (s%at_start%fall(front, rain_mass) > 0) exit
        end do
        p%front_speed = s%at_start%fall(front, rain_mass)*s%layers%thickness(front)
        if (.not. s%layers%reaches_ground(c)) then  ! the rain must stay within the listed layers
          p%h = min(p%h, sum(s%layers%thickness(front + 1:bottom)) &
                         /max(spreading*p%front_speed, 1.0e-20_wp))
        end if
        p%h = max(p%h, p%shortest)
        if (p%h < p%remaining) p%h = min(p%h, p%remaining/2)  ! avoids a tiny last sub-step
        p%h = min(p%h, p%remaining)
        s%h(top:bottom) = p%h
      end associate
    end do
  end subroutine choose_substeps

  !> The two sweeps, from s%y and the rates s%at_start to s%predicted and s%next.
  pure subroutine try_substeps(scheme, traits, s)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    type(substeps_t), intent(inout) :: s
    integer :: c, n

    n = s%layers%count
    if (s%around%evaporates) s%saturating(:n) = s%y(:n, evaporated_mass) + s%around%capacity(:n)
    do c = 1, s%layers%columns
      call fall_through_dry_layers(s%layers%top(c), s%layers%bottom(c), s%h(s%layers%top(c)), &
                                   s%layers, s%y(:, rain_mass), s%at_start%fall)
    end do
    call close_bottoms(s%layers, s%at_start)
    call sweep(s%system, s%layers, s%h, s%at_start, s%y, s%y, s%predicted, s%predicted_fallen, &
               s%work)
    if (s%around%evaporates) call stop_at_saturation(n, s%h, s%saturating, s%at_start, s%y, &
      s%predicted)
    call limit_drop_size(traits, n, s%predicted)

    call find_column_rates(scheme, traits, s%system, s%layers, s%predicted, s%around, s%rates, &
                           s%work)
    call close_bottoms(s%layers, s%rates)
    call average_rates(s%system, n, s%at_start, s%y, s%predicted, s%rates, s%work)
    call sweep(s%system, s%layers, s%h, s%rates, s%y, s%predicted, s%next, s%fallen, s%work)
    if (allocated(s%moved)) then
      call find_amounts(s%system, s%layers, s%h, s%rates, s%predicted, s%next, s%leaving, s%moved)
    end if
    if (s%around%evaporates) call stop_at_saturation(n, s%h, s%saturating, s%rates, s%y, s%next, &
      s%moved)
    call limit_drop_size(traits, n, s%next)
  end subroutine try_substeps

  !> A sweep knows the air's humidity only through its frozen rates, so a long one can evaporate
  !> too much. The excess is given back to the rain, with its share of the drops and of zr.
  pure subroutine stop_at_saturation(n, h, saturating, rates, y, next, moved)
    integer, intent(in) :: n
    real(wp), intent(in) :: h(n), saturating(n)  !< [s], [kg kg-1]
    type(rates_t), intent(in) :: rates  !< of the sweep from y to next
    real(wp), intent(in), contiguous :: y(:, :)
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

      amount = (h(k)*rates%process(k, process))*next(k, moment)*share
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

  !> Accepts or rejects each column's try, and sets the length of its next. The error goes as the
  !> square of the length h, so the next length is h sqrt(tolerance/error), times a safety factor.
  pure subroutine judge_substeps(traits, dt, batch, s)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(column_batch_t), intent(inout) :: batch
    type(substeps_t), intent(inout) :: s
    real(wp), parameter :: safety = 0.9_wp, safety_after_rejection = 0.8_wp
    real(wp), parameter :: least_factor = 0.1_wp  !< on the length, after a rejection
    real(wp), parameter :: least_ratio = 0.09_wp  !< with `safety`, lets a length at most triple
    real(wp) :: error, ratio  ! the second is the error over the tolerance
    integer :: c

    do c = 1, s%layers%columns
      associate (p => s%progress(s%column(c)), column => batch%column(s%column(c)))
        error = substep_error(s%layers%top(c), s%layers%bottom(c), s%layers%air, p%cover, s%y, &
                              s%predicted, s%next, &
                              column%fallen(rain_mass) + s%predicted_fallen(rain_mass, c), &
                              column%fallen(rain_mass) + s%fallen(rain_mass, c), &
                              p%growth*p%remaining, traits%moments > basic_moments)
        ratio = error/p%tolerance
        p%shortest = p%shortest*shortest_growth
        if (ratio > accepted_ratio .and. p%h > p%shortest) then
          p%h = p%h*max(safety_after_rejection/sqrt(ratio), least_factor)
          cycle
        end if
        if (error > accepted_ratio*max(traits%step_tolerance, usual_tolerance) &
            .and. p%h > negligible_length*dt) column%lost_accuracy = .true.
        call accept_substep(c, s, batch)
        p%remaining = p%remaining - p%h
        if (p%remaining > 0) then
          p%h = p%h*(safety/sqrt(max(ratio, least_ratio)))
        else if (.not. p%is_repeated) then
          call repeat_if_shower_lands(traits, dt, s%fallen(rain_mass, c)/p%h, s%column(c), p, batch)
        end if
      end associate
    end do
  end subroutine judge_substeps

  !> Copies the result of column c of the round back to the batch.
  pure subroutine accept_substep(c, s, batch)
    integer, intent(in) :: c
    type(substeps_t), intent(in) :: s
    type(column_batch_t), intent(inout) :: batch
    integer :: top, bottom, first, last

    top = s%layers%top(c)
    bottom = s%layers%bottom(c)
    associate (column => batch%column(s%column(c)))
      first = column%top
      last = first + bottom - top
      column%fallen(:batch%moments) = column%fallen(:batch%moments) + s%fallen(:, c)
    end associate
    batch%y(first:last, :batch%moments) = s%next(top:bottom, :batch%moments)
    batch%y(first:last, evaporated_mass:) = s%next(top:bottom, evaporated_mass:)
    if (.not. allocated(batch%moved)) return
    batch%leaving(first:last, :) = batch%leaving(first:last, :) + s%leaving(top:bottom, :)
    batch%moved(first:last, :) = batch%moved(first:last, :) + s%moved(top:bottom, :)
  end subroutine accept_substep

  !> If the host's step ends just as a shower reaches the ground, a small error in its timing is a
  !> large one in the rain fallen. Such a column starts again, with a tolerance that is smaller by
  !> the ratio of its last rain rate to its mean one.
  pure subroutine repeat_if_shower_lands(traits, dt, last_rate, c, p, batch)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt, last_rate  !< [s], [kg m-2 s-1]
    integer, intent(in) :: c  !< the column of the batch
    type(progress_t), intent(inout) :: p
    type(column_batch_t), intent(inout) :: batch
    !> Below the first ratio the result stands. The second bounds the cost of the repetition.
    real(wp), parameter :: least_ratio = 4, most_ratio = 15
    real(wp) :: ratio

    ratio = last_rate*dt/max(batch%column(c)%fallen(rain_mass), p%cover*trace_of_rain)
    if (ratio <= least_ratio) return
    p = progress_t(remaining=dt, h=dt, shortest=first_shortest*dt, &
                   tolerance=p%tolerance/min(ratio, most_ratio), cover=p%cover, is_repeated=.true.)
    call restart_column(traits, c, batch)
  end subroutine repeat_if_shower_lands
end module warmrain_column_substeps
