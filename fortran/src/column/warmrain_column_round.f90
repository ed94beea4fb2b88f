!> What a round of sub-steps works on: the unfinished columns of a batch, laid end to end.
module warmrain_column_round
  use warmrain_cells, only: lanes
  use warmrain_column_batch, only: column_batch_t
  use warmrain_column_rates, only: start_surroundings, surroundings_t, system_of
  use warmrain_column_solver, only: allocate_rates, allocate_swept, rates_t, sweep_work, swept_t, &
                                    system_t
  use warmrain_host_terms, only: density, term_count, thickness
  use warmrain_kinds, only: wp
  use warmrain_layers, only: allocate_layers, layers_t, least_air, measure_layers
  use warmrain_moments, only: basic_moments, cloud_mass, evaporated_mass, rain_mass, rain_number, &
                              water_of
  use warmrain_processes, only: all_processes, processes
  use warmrain_third_moments, only: hold_possible
  use warmrain_traits, only: limits_t, traits_t
  implicit none
  private
  public :: start_round, load_round, add_to_budget, carry_over

  !> What became of a column's try.
  integer, parameter, public :: rejected = 1, accepted = 2, finished = 3

  !> Whether the first sweep takes a process's rate ahead in time. Those that act on the cloud rise
  !> steadily with the rain. The rain's own can be in a stiff balance, which that would upset.
  logical, parameter, public :: is_extrapolated(all_processes) = &
    water_of(processes%source) == cloud_mass

  !> How far a column has come.
  type, public :: progress_t
    real(wp) :: remaining  !< of the host's step [s]
    real(wp) :: h          !< the sub-step to try [s]
    real(wp) :: shortest   !< a sub-step this short is accepted whatever its error [s]
    real(wp) :: cover = 1   !< the share of the area that its water filled at the start
    real(wp) :: growth = 0  !< the rate at which accretion may now amplify its rain [s-1]
    real(wp) :: per_last_h = 0  !< one over its last accepted sub-step, or 0 before the first [s-1]
  end type progress_t

  type, public :: round_t
    type(surroundings_t) :: around
    type(system_t) :: system
    type(layers_t) :: layers
    type(progress_t), allocatable :: progress(:)    !< by column of the batch
    integer, allocatable :: column(:)   !< for each column of `layers`, its place in the batch
    integer, allocatable :: verdict(:)  !< and what became of its try
    real(wp), allocatable :: h(:)     !< by layer, the sub-step of its column [s]
    real(wp), allocatable :: y(:, :)  !< (layer, moment), at the start of the sub-step
    type(swept_t) :: predicted, next  !< by its first sweep, and by its second
    !> The rates at the start of the last sub-step, and at the start and predicted end of this one.
    type(rates_t) :: before, at_start, at_end
    type(rates_t) :: rates  !< those that a sweep takes
    real(wp), allocatable :: ahead(:)  !< by layer, half of the sub-step over the last one
    real(wp), allocatable :: leaving(:, :), moved(:, :)  !< as in the batch, for one sub-step
    real(wp), allocatable :: saturating(:)  !< the evaporated_mass that each layer must not pass
    real(wp), allocatable :: work(:, :)
  end type round_t

contains

  pure subroutine start_round(traits, collides, batch, s, inflow)
    type(traits_t), intent(in) :: traits
    logical, intent(in) :: collides  !< false for the fall alone
    type(column_batch_t), intent(in) :: batch  !< empty
    type(round_t), intent(inout) :: s
    real(wp), intent(in), optional :: inflow(:)  !< of each moment, per m2 and second

    associate (n => size(batch%y, 1), columns => size(batch%column), moments => size(batch%y, 2))
      call start_surroundings(traits, batch%block(1)%cells, collides, n, s%around)
      s%system = system_of(traits, collides, s%around%evaporates, inflow)
      call allocate_layers(n, columns, s%layers)
      allocate (s%progress(columns), s%column(columns), s%verdict(columns), s%h(n), &
                s%y(n, moments), s%work(n + 1, sweep_work), s%ahead(n))
      call allocate_swept(n, moments, columns, s%predicted)
      call allocate_swept(n, moments, columns, s%next)
      call allocate_rates(n, batch%moments, batch%processes, s%at_start)
      call allocate_rates(n, batch%moments, batch%processes, s%at_end)
      call allocate_rates(n, batch%moments, batch%processes, s%rates)
      call allocate_rates(n, batch%moments, batch%processes, s%before)
      if (s%around%evaporates) allocate (s%saturating(n))
      if (allocated(batch%moved)) then
        allocate (s%leaving(n, batch%moments), s%moved(n, batch%processes), source=0.0_wp)
      end if
    end associate
  end subroutine start_round

  !> Starts from the host's values in all the columns of the batch. A negative value counts as
  !> empty, and raindrops without water to fill them are dropped.
  pure subroutine load_round(limits, batch, s)
    type(limits_t), intent(in) :: limits
    type(column_batch_t), intent(inout) :: batch
    type(round_t), intent(inout) :: s
    integer :: c, first, last, n, t

    s%layers%count = 0
    s%layers%columns = 0
    do c = 1, batch%columns
      associate (column => batch%column(c))
        call append(c, column%bottom + 1 - column%top, column%reaches_ground, s)
      end associate
    end do
    do first = 1, batch%count, lanes
      last = min(first + lanes - 1, batch%count)
      n = last - first + 1
      associate (y => batch%block(first/lanes + 1)%y, &
                 host => batch%block(first/lanes + 1)%cells%host)
        s%y(first:last, :batch%moments) = max(y(:n, :batch%moments), 0.0_wp)
        s%layers%thickness(first:last) = host%term(:n, thickness)
        s%layers%air(first:last) = max(host%term(:n, density)*host%term(:n, thickness), least_air)
        do t = 1, term_count
          if (host%varies(t) .and. t /= thickness) s%around%term(first:last, t) = host%term(:n, t)
        end do
      end associate
    end do
    n = batch%count
    s%y(:n, rain_number) = min(s%y(:n, rain_number), s%y(:n, rain_mass)*(1/limits%min_rain))
    if (batch%moments > basic_moments) call hold_possible(limits, 1, n, s%y)
    s%y(:n, evaporated_mass:) = 0
    call finish_list(s)
    if (.not. allocated(batch%moved)) return
    batch%air(:n) = s%layers%air(:n)
    batch%leaving(:n, :) = 0
    batch%moved(:n, :) = 0
  end subroutine load_round

  pure subroutine append(column, layer_count, reaches_ground, s)
    integer, value :: column, layer_count
    logical, value :: reaches_ground
    type(round_t), intent(inout) :: s

    associate (layers => s%layers)
      layers%columns = layers%columns + 1
      layers%top(layers%columns) = layers%count + 1
      layers%count = layers%count + layer_count
      layers%bottom(layers%columns) = layers%count
      layers%reaches_ground(layers%columns) = reaches_ground
      s%column(layers%columns) = column
    end associate
  end subroutine append

  pure subroutine finish_list(s)
    type(round_t), intent(inout) :: s
    integer :: m

    if (s%layers%columns == 0) return
    call measure_layers(s%layers)
    ! No sweep writes a moment that does not change, such as a prescribed droplet number.
    do m = 1, size(s%at_start%fall, 2)
      if (any(s%system%moments == m)) cycle
      s%predicted%y(:s%layers%count, m) = s%y(:s%layers%count, m)
      s%next%y(:s%layers%count, m) = s%y(:s%layers%count, m)
    end do
  end subroutine finish_list

  !> Adds what the last sweep moved in column c of the round to the batch's totals.
  pure subroutine add_to_budget(c, s, batch)
    integer, intent(in) :: c
    type(round_t), intent(in) :: s
    type(column_batch_t), intent(inout) :: batch

    associate (column => batch%column(s%column(c)), top => s%layers%top(c), &
               bottom => s%layers%bottom(c))
      column%fallen(:batch%moments) = column%fallen(:batch%moments) &
                                      + s%next%fallen(:batch%moments, c)
      if (.not. allocated(batch%moved)) return
      associate (leaving => batch%leaving(column%top:column%bottom, :), &
                 moved => batch%moved(column%top:column%bottom, :))
        leaving = leaving + s%leaving(top:bottom, :)
        moved = moved + s%moved(top:bottom, :)
      end associate
    end associate
  end subroutine add_to_budget

  !> Acts on each column's verdict. A finished column goes back to the batch, and the others close
  !> the gaps. An accepted one starts its next try from the end of this one, and with the rates
  !> there. Neighbours with the same verdict are moved together.
  pure subroutine carry_over(s, batch)
    type(round_t), intent(inout) :: s
    type(column_batch_t), intent(inout) :: batch
    integer :: columns, layer_count, c, first, last

    columns = s%layers%columns
    layer_count = s%layers%count
    s%layers%count = 0
    s%layers%columns = 0
    first = 1
    do c = 1, columns
      last = s%layers%bottom(c)
      if (s%verdict(c) == finished) then
        associate (top => batch%column(s%column(c))%top, bottom => batch%column(s%column(c))%bottom)
          batch%y(top:bottom, :batch%moments) = s%next%y(first:last, :batch%moments)
          batch%y(top:bottom, evaporated_mass:) = s%next%y(first:last, evaporated_mass:)
        end associate
      else
        call append(s%column(c), last + 1 - s%layers%top(c), s%layers%reaches_ground(c), s)
        if (c < columns) then
          if (s%verdict(c + 1) == s%verdict(c)) cycle
        end if
        call move_layers(first, last + 1 - first, s%layers%count - (last - first), s%verdict(c), s)
      end if
      first = last + 1
    end do
    if (s%layers%count < layer_count) call finish_list(s)
  end subroutine carry_over

  !> Moves n layers up the list, or leaves them where they are.
  pure subroutine move_layers(from, n, to, verdict, s)
    integer, intent(in) :: from, n, to, verdict
    type(round_t), intent(inout) :: s
    integer :: i, m, p, t

    if (from > to) then
      call shift(s%layers%air)
      call shift(s%layers%thickness)
      if (s%around%evaporates) call shift(s%saturating)
      do t = 1, term_count
        if (s%around%cells%host%varies(t) .and. t /= thickness) call shift(s%around%term(:, t))
      end do
    end if
    do m = 1, size(s%y, 2)
      if (m > size(s%at_start%fall, 2) .and. m /= evaporated_mass) cycle
      call take(s%next%y(:, m), s%y(:, m))
    end do
    do i = 1, size(s%system%moments)
      m = s%system%moments(i)
      if (s%system%falls(m)) call take(s%at_end%fall(:, m), s%at_start%fall(:, m))
    end do
    do i = 1, size(s%system%processes)
      p = s%system%processes(i)
      if (is_extrapolated(p)) call take(s%at_start%process(:, p), s%before%process(:, p))
      call take(s%at_end%process(:, p), s%at_start%process(:, p))
    end do
  contains
    pure subroutine take(new, values)
      real(wp), intent(in) :: new(*)
      real(wp), intent(inout) :: values(*)

      if (verdict == accepted) then
        values(to:to + n - 1) = new(from:from + n - 1)
      else if (from > to) then
        call shift(values)
      end if
    end subroutine take

    pure subroutine shift(values)
      real(wp), intent(inout) :: values(*)
      integer :: k

      do k = 0, n - 1
        values(to + k) = values(from + k)
      end do
    end subroutine shift
  end subroutine move_layers
end module warmrain_column_round
