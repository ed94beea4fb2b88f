!> The calls on named, strided fields for C; warmrain.h describes each function.
module warmrain_c_grids
  use, intrinsic :: iso_c_binding, only: c_associated, c_f_pointer, c_int, c_null_ptr, c_ptr
  use warmrain_c_bulk, only: c_real
  use warmrain_c_fields, only: assumed_slots, column_slots, condense_slots, dbz_slots, &
                               evaporation_slots, radius_slots, read_grid, speed_slots, &
                               step_slots, tendency_slots, top_first_bit, view_fields
  use warmrain_c_support, only: outcome_t, report, require_handle, success
  use warmrain_calls, only: call_columns, call_condense, call_results, call_step, call_third_moments
  use warmrain_rates, only: want_effective_radius, want_evaporation, want_fall_speeds, &
                            want_reflectivity, want_tendencies
  use warmrain_schemes, only: scheme_t
  use warmrain_views, only: views_t
  implicit none
  private
  public :: c_step_fields, c_tendencies_fields, c_fall_speeds, c_step_column, c_sediment
  public :: c_evaporation, c_condense, c_dbz, c_effective_radius, c_assume_third_moments

  !> The jobs that change the moments. Those that do not are the wants of warmrain_rates.
  integer, parameter :: step = -1, column = -2, fall = -3, condense = -4, assume = -5

contains

  function c_step_fields(scheme, dt, rank, grid, fields, count, flags, bad_cell, message) &
    result(status) bind(c, name="warmrain_step_fields")
    type(c_ptr), value, intent(in) :: scheme, grid, fields, bad_cell, message
    real(c_real), value, intent(in) :: dt
    integer(c_int), value, intent(in) :: rank, count, flags
    integer(c_int) :: status

    call run(step, scheme, dt, rank, grid, fields, count, flags, bad_cell, message, status)
  end function c_step_fields

  function c_tendencies_fields(scheme, rank, grid, fields, count, flags, bad_cell, message) &
    result(status) bind(c, name="warmrain_tendencies_fields")
    type(c_ptr), value, intent(in) :: scheme, grid, fields, bad_cell, message
    integer(c_int), value, intent(in) :: rank, count, flags
    integer(c_int) :: status

    call run(want_tendencies, scheme, 0.0_c_real, rank, grid, fields, count, flags, bad_cell, &
             message, status)
  end function c_tendencies_fields

  function c_fall_speeds(scheme, rank, grid, fields, count, flags, bad_cell, message) &
    result(status) bind(c, name="warmrain_fall_speeds")
    type(c_ptr), value, intent(in) :: scheme, grid, fields, bad_cell, message
    integer(c_int), value, intent(in) :: rank, count, flags
    integer(c_int) :: status

    call run(want_fall_speeds, scheme, 0.0_c_real, rank, grid, fields, count, flags, bad_cell, &
             message, status)
  end function c_fall_speeds

  function c_step_column(scheme, dt, rank, grid, fields, count, flags, bad_cell, message) &
    result(status) bind(c, name="warmrain_step_column")
    type(c_ptr), value, intent(in) :: scheme, grid, fields, bad_cell, message
    real(c_real), value, intent(in) :: dt
    integer(c_int), value, intent(in) :: rank, count, flags
    integer(c_int) :: status

    call run(column, scheme, dt, rank, grid, fields, count, flags, bad_cell, message, status)
  end function c_step_column

  function c_sediment(scheme, dt, rank, grid, fields, count, flags, bad_cell, message) &
    result(status) bind(c, name="warmrain_sediment")
    type(c_ptr), value, intent(in) :: scheme, grid, fields, bad_cell, message
    real(c_real), value, intent(in) :: dt
    integer(c_int), value, intent(in) :: rank, count, flags
    integer(c_int) :: status

    call run(fall, scheme, dt, rank, grid, fields, count, flags, bad_cell, message, status)
  end function c_sediment

  function c_evaporation(scheme, rank, grid, fields, count, flags, bad_cell, message) &
    result(status) bind(c, name="warmrain_evaporation")
    type(c_ptr), value, intent(in) :: scheme, grid, fields, bad_cell, message
    integer(c_int), value, intent(in) :: rank, count, flags
    integer(c_int) :: status

    call run(want_evaporation, scheme, 0.0_c_real, rank, grid, fields, count, flags, bad_cell, &
             message, status)
  end function c_evaporation

  function c_condense(scheme, rank, grid, fields, count, flags, bad_cell, message) &
    result(status) bind(c, name="warmrain_condense")
    type(c_ptr), value, intent(in) :: scheme, grid, fields, bad_cell, message
    integer(c_int), value, intent(in) :: rank, count, flags
    integer(c_int) :: status

    call run(condense, scheme, 0.0_c_real, rank, grid, fields, count, flags, bad_cell, message, &
             status)
  end function c_condense

  function c_dbz(scheme, rank, grid, fields, count, flags, bad_cell, message) &
    result(status) bind(c, name="warmrain_dbz")
    type(c_ptr), value, intent(in) :: scheme, grid, fields, bad_cell, message
    integer(c_int), value, intent(in) :: rank, count, flags
    integer(c_int) :: status

    call run(want_reflectivity, scheme, 0.0_c_real, rank, grid, fields, count, flags, bad_cell, &
             message, status)
  end function c_dbz

  function c_effective_radius(scheme, rank, grid, fields, count, flags, bad_cell, message) &
    result(status) bind(c, name="warmrain_effective_radius")
    type(c_ptr), value, intent(in) :: scheme, grid, fields, bad_cell, message
    integer(c_int), value, intent(in) :: rank, count, flags
    integer(c_int) :: status

    call run(want_effective_radius, scheme, 0.0_c_real, rank, grid, fields, count, flags, &
             bad_cell, message, status)
  end function c_effective_radius

  function c_assume_third_moments(rank, grid, fields, count, flags, bad_cell, message) &
    result(status) bind(c, name="warmrain_assume_third_moments")
    type(c_ptr), value, intent(in) :: grid, fields, bad_cell, message
    integer(c_int), value, intent(in) :: rank, count, flags
    integer(c_int) :: status

    call run(assume, c_null_ptr, 0.0_c_real, rank, grid, fields, count, flags, bad_cell, message, &
             status)
  end function c_assume_third_moments

  subroutine run(job, handle, dt, rank, grid, fields, count, flags, bad_cell, message, status)
    integer, intent(in) :: job
    type(c_ptr), intent(in) :: handle, grid, fields, bad_cell, message
    real(c_real), intent(in) :: dt
    integer(c_int), intent(in) :: rank, count, flags
    integer(c_int), intent(out) :: status
    type(scheme_t), pointer :: scheme
    integer(c_int), pointer :: named
    type(views_t) :: views
    type(outcome_t) :: outcome
    integer :: cell

    outcome = success
    cell = 0
    if (job /= assume) call require_handle("scheme", handle, outcome)
    call read_grid(rank, grid, flags, views, outcome)
    select case (job)
    case (step)
      call view_fields(step_slots, fields, count, views%fields, outcome)
    case (want_tendencies)
      call view_fields(tendency_slots, fields, count, views%fields, outcome)
    case (want_evaporation)
      call view_fields(evaporation_slots, fields, count, views%fields, outcome)
    case (want_reflectivity)
      call view_fields(dbz_slots, fields, count, views%fields, outcome)
    case (want_effective_radius)
      call view_fields(radius_slots, fields, count, views%fields, outcome)
    case (condense)
      call view_fields(condense_slots, fields, count, views%fields, outcome)
    case (want_fall_speeds)
      call view_fields(speed_slots, fields, count, views%fields, outcome)
    case (assume)
      call view_fields(assumed_slots, fields, count, views%fields, outcome)
    case default
      call view_fields(column_slots, fields, count, views%fields, outcome)
    end select
    if (outcome%status <= 0 .and. job == assume) then
      call call_third_moments(views, outcome%status, outcome%message, cell)
    else if (outcome%status <= 0) then
      call c_f_pointer(handle, scheme)
      select case (job)
      case (step)
        call call_step(scheme, dt, views, outcome%status, outcome%message, cell)
      case (condense)
        call call_condense(scheme, views, outcome%status, outcome%message, cell)
      case (column, fall)
        call call_columns(scheme, dt, job == column, btest(flags, top_first_bit), views, &
                          outcome%status, outcome%message, cell)
      case default
        call call_results(scheme, job, views, outcome%status, outcome%message, cell)
      end select
    end if
    if (c_associated(bad_cell)) then
      call c_f_pointer(bad_cell, named)
      named = cell
    end if
    call report(outcome, message, status)
  end subroutine run
end module warmrain_c_grids
