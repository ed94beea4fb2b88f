!> Hands a call's views to the code that does its work, if their shapes were right.
module warmrain_calls
  use warmrain_assumed_spectra, only: assume_third_moments
  use warmrain_box_step, only: step_boxes
  use warmrain_column_step, only: column_work_t, step_columns
  use warmrain_condensation, only: condense_cells
  use warmrain_host_fields, only: before_results, evaporated_field, has_field, host_fields_t, &
                                  offset_of, put_levels_first
  use warmrain_kinds, only: wp
  use warmrain_moments, only: moment_count
  use warmrain_rates, only: compute_results
  use warmrain_schemes, only: scheme_t
  use warmrain_views, only: views_t
  implicit none
  private
  public :: call_step, call_results, call_columns, call_condense, call_third_moments

contains

  subroutine call_step(scheme, dt, views, status, message, bad_cell)
    type(scheme_t), intent(in) :: scheme
    real(wp), intent(in) :: dt  !< [s]
    type(views_t), intent(inout) :: views
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer, intent(out), optional :: bad_cell
    integer :: cell

    cell = 0
    if (views%status <= 0) then
      call step_boxes(scheme, dt, views%fields, views%status, views%message, cell)
    end if
    call finish(views, cell, status, message, bad_cell)
  end subroutine call_step

  subroutine call_results(scheme, wanted, views, status, message, bad_cell)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: wanted  !< see warmrain_rates
    type(views_t), intent(inout) :: views
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer, intent(out), optional :: bad_cell
    integer :: cell

    cell = 0
    if (views%status <= 0) then
      call compute_results(scheme, wanted, views%fields, views%status, views%message, cell)
    end if
    call finish(views, cell, status, message, bad_cell)
  end subroutine call_results

  subroutine call_condense(scheme, views, status, message, bad_cell)
    type(scheme_t), intent(in) :: scheme
    type(views_t), intent(inout) :: views
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer, intent(out), optional :: bad_cell
    integer :: cell

    cell = 0
    if (views%status <= 0) then
      call condense_cells(scheme, views%fields, views%status, views%message, cell)
    end if
    call finish(views, cell, status, message, bad_cell)
  end subroutine call_condense

  subroutine call_third_moments(views, status, message, bad_cell)
    type(views_t), intent(inout) :: views
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer, intent(out), optional :: bad_cell
    integer :: cell

    cell = 0
    if (views%status <= 0) then
      call assume_third_moments(views%fields, views%status, views%message, cell)
    end if
    call finish(views, cell, status, message, bad_cell)
  end subroutine call_third_moments

  !> The levels are the last dimension, from the ground up unless `top_first`.
  subroutine call_columns(scheme, dt, collides, top_first, views, status, message, bad_cell)
    type(scheme_t), intent(in) :: scheme
    real(wp), intent(in) :: dt  !< [s]
    logical, intent(in) :: collides
    logical, intent(in), optional :: top_first
    type(views_t), intent(inout) :: views
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer, intent(out), optional :: bad_cell
    type(column_work_t) :: work
    logical :: downwards
    integer :: cell

    cell = 0
    downwards = .false.
    if (present(top_first)) downwards = top_first
    if (views%status <= 0) then
      call put_levels_first(views%fields, views%fields%rank, downwards)
      call clear_ground(views%fields)
      call step_columns(scheme, dt, collides, views%fields, work, views%status, views%message, cell)
      if (views%status > 0 .and. cell == 0) call clear_evaporated(views%fields)
    end if
    call finish(views, cell, status, message, bad_cell)
  end subroutine call_columns

  !> Nothing falls in a call that is refused, or from columns without levels.
  pure subroutine clear_ground(fields)
    type(host_fields_t), intent(inout) :: fields
    integer :: f, j, k

    do f = before_results + 1, before_results + moment_count
      if (.not. associated(fields%field(f)%value)) cycle
      do k = 0, fields%extent(3) - 1
        do j = 0, fields%extent(2) - 1
          fields%field(f)%value(offset_of(fields%layout(f), [0, j, k])) = 0
        end do
      end do
    end do
  end subroutine clear_ground

  !> Nor does anything evaporate in a call that is refused as a whole.
  pure subroutine clear_evaporated(fields)
    type(host_fields_t), intent(inout) :: fields
    integer :: i, j, k

    if (.not. has_field(fields, evaporated_field)) return
    associate (f => evaporated_field)
      do k = 0, fields%extent(3) - 1
        do j = 0, fields%extent(2) - 1
          do i = 0, fields%extent(1) - 1
            fields%field(f)%value(offset_of(fields%layout(f), [i, j, k])) = 0
          end do
        end do
      end do
    end associate
  end subroutine clear_evaporated

  pure subroutine finish(views, cell, status, message, bad_cell)
    type(views_t), intent(in) :: views
    integer, intent(in) :: cell
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer, intent(out), optional :: bad_cell

    status = views%status
    message = views%message
    if (present(bad_cell)) bad_cell = cell
  end subroutine finish
end module warmrain_calls
