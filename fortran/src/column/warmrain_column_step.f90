!> Lets the water in the host's columns fall for a time step, with or without collisions.
!> Its rain also evaporates, if the host gives the air's temperature, pressure and humidity.
!>
!> The wet columns are gathered into batches (warmrain_column_batch). Each batch is advanced in
!> sub-steps (warmrain_column_substeps). The scheme gives the rates (warmrain_column_rates), and
!> one solver serves all schemes (warmrain_column_solver).
module warmrain_column_step
  use warmrain_column_batch, only: column_batch_t, gather_column, is_full, start_column_batch, &
                                   store_columns
  use warmrain_column_round, only: round_t, start_round
  use warmrain_column_substeps, only: advance_columns
  use warmrain_faults, only: faults_t, note_lost_accuracy, note_upside_down, report_faults
  use warmrain_host_fields, only: before_terms, cell_number, host_fields_t, offset_of
  use warmrain_host_step, only: max_dt, no_time
  use warmrain_host_terms, only: density
  use warmrain_kinds, only: dp, i8, wp
  use warmrain_schemes, only: scheme_t, scheme_traits
  use warmrain_screening, only: scan_t, start_scan
  use warmrain_status, only: fail, require_range, status_too_large, text
  use warmrain_traits, only: check_fields, traits_t
  implicit none
  private
  public :: step_columns

  integer, parameter :: max_levels = 100000

  !> The memory of a call.
  type, public :: column_work_t
    private
    type(column_batch_t) :: batch
    type(round_t), allocatable :: round  !< too large for a small stack
  end type column_work_t

contains

  !> The fields' rows are the columns, from the top down, and their results are what reached the
  !> ground. A column with a cell that is not finite or out of range is left as it is.
  pure subroutine step_columns(scheme, dt, collides, fields, work, status, message, bad_cell, &
                               inflow, chosen, without_cooling)
    type(scheme_t), intent(in) :: scheme
    real(wp), intent(in) :: dt  !< [s]
    logical, intent(in) :: collides  !< true for step_column, and false for sediment
    type(host_fields_t), intent(inout) :: fields
    !> A driver may reuse this in its next call, if nothing but dt and the cells' values changes.
    type(column_work_t), intent(inout) :: work
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    real(wp), intent(in), optional :: inflow(:)  !< of each moment, at the top, per m2 and second
    integer, intent(in), optional :: chosen(2)   !< the first and last columns to do, from zero
    logical, intent(in), optional :: without_cooling  !< turns the scheme's evaporative_cooling off
    type(traits_t) :: traits
    type(scan_t), target :: scan
    integer :: span(2), c, row(3)
    logical :: has_inflow, appended

    bad_cell = 0
    traits = scheme_traits(scheme)
    traits%reads_contents = .true.  ! specific_rates needs Lc and Lr, even if the scheme does not
    if (present(without_cooling)) then
      if (without_cooling) traits%evaporative_cooling = .false.
    end if
    call check_fields(traits, fields, status, message)
    call require_range("dt", real(dt, dp), 0.0_dp, max_dt, status, message)
    if (status <= 0 .and. fields%extent(1) > max_levels) then
      call fail(status_too_large, "a column has "//trim(text(fields%extent(1)))//" levels; the " &
                //"limit is "//text(max_levels), status, message)
    end if
    if (status > 0 .or. any(fields%extent == 0)) return
    call start_scan(traits%default, traits%mu_rules, fields, scan)
    span = [0, fields%extent(2)*fields%extent(3) - 1]
    if (present(chosen)) span = chosen
    has_inflow = .false.
    if (present(inflow)) has_inflow = any(inflow > 0)
    if (.not. allocated(work%round)) then
      call start_column_batch(fields, scan, span(2) - span(1) + 1, work%batch)
      allocate (work%round)
      call start_round(traits, collides, work%batch, work%round, inflow)
    end if
    do c = span(1), span(2)
      row = [0, mod(c, fields%extent(2)), c/fields%extent(2)]
      call gather_column(traits%limits, dt, row, has_inflow, fields, scan, work%batch, appended)
      if (appended) then
        if (is_upside_down(fields, row)) then
          call note_upside_down(cell_number(fields, row), scan%faults)
        end if
      end if
      if (is_full(work%batch) .or. (c == span(2) .and. work%batch%columns > 0)) then
        call step_batch(scheme, traits, dt, work%batch, work%round, fields, scan%faults)
      end if
    end do
    call report_faults(scan%faults, fields, status, message, bad_cell)
  end subroutine step_columns

  !> Steps the gathered columns, writes them back and empties the batch.
  pure subroutine step_batch(scheme, traits, dt, batch, round, fields, faults)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(column_batch_t), intent(inout) :: batch
    type(round_t), intent(inout) :: round
    type(host_fields_t), intent(inout) :: fields
    type(faults_t), intent(inout) :: faults
    integer :: c

    if (dt >= no_time) then
      call advance_columns(scheme, traits, dt, batch, round)
      call store_columns(traits, dt, batch, fields)
    end if
    do c = 1, batch%columns
      if (.not. batch%column(c)%lost_accuracy) cycle
      call note_lost_accuracy(cell_number(fields, batch%column(c)%row), faults)
    end do
    batch%count = 0
    batch%columns = 0
  end subroutine step_batch

  !> Whether the air's density plainly rises with height: by over 3 % from the ground to the top,
  !> which is more than hot ground can cause, and between three neighbouring layers in four.
  pure function is_upside_down(fields, top) result(upside_down)
    type(host_fields_t), intent(in) :: fields
    integer, intent(in) :: top(3)  !< the column's first cell, from zero
    logical :: upside_down
    integer(i8) :: first, last, stride

    stride = fields%layout(before_terms + density)%stride(1)
    first = offset_of(fields%layout(before_terms + density), top)
    last = first + (fields%extent(1) - 1)*stride
    associate (air => fields%field(before_terms + density)%value)
      upside_down = air(first) > 1.03_wp*air(last)
      if (.not. upside_down) return
      upside_down = 4*count(air(first:last - stride:stride) > air(first + stride:last:stride)) &
                    >= 3*(fields%extent(1) - 1)
    end associate
  end function is_upside_down
end module warmrain_column_step
