!> Python's view of columns and of the rain shaft.
module warmrain_f2py_column
  use, intrinsic :: iso_c_binding, only: c_double, c_loc, c_long_long
  implicit none
  public

contains

  !> The cells form a grid with the levels as its second dimension. Does the columns from
  !> chosen(1) to chosen(2), counted from zero. view_columns describes `budget`.
  subroutine step(handle, dt, collides, top_first, grid, chosen, nc, nr, qc, qr, fallen, budget, &
                  density, others, n0, n1, n, columns, moments, m, status, cell, message)
    use warmrain_column_step, only: column_work_t, step_columns
    use warmrain_f2py_support, only: scheme_at, view_call, view_columns
    use warmrain_host_fields, only: host_fields_t
    integer(c_long_long), intent(in) :: handle
    real(c_double), intent(in) :: dt
    integer, intent(in) :: collides, top_first, grid(3), chosen(2), n, columns, moments, m
    real(c_double), intent(inout), target :: nc(n), nr(n), qc(n), qr(n)
    real(c_double), intent(inout), target :: fallen(columns, moments), budget(m)
    integer, intent(in) :: n0, n1
    real(c_double), intent(in), target :: density(n0)
    integer(c_long_long), intent(in) :: others(n1)
    integer, intent(out) :: status, cell
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(host_fields_t) :: fields
    type(column_work_t) :: work

    call view_call(fields, grid, nc, nr, qc, qr, density, others)
    call view_columns(fields, top_first /= 0, fallen, budget)
    call step_columns(scheme_at(handle), dt, collides /= 0, fields, work, status, message, cell, &
                      chosen=chosen)
  end subroutine step

  !> Runs through the outputs after the first, each `steps` steps of dt after the last. The layers
  !> are from the top down, and `fallen` and `renewed` are sums since the start. The columns of
  !> `fresh` are nc and qc, and with six moments also tail.
  subroutine run_bulk(handle, dt, steps, renewal_rate, fresh, inflow, history, fallen, renewed, &
                      density, others, n0, n1, layers, kinds, moments, times, status, message)
    use warmrain_column_step, only: column_work_t
    use warmrain_f2py_support, only: scheme_at, view_table
    use warmrain_host_fields, only: before_results, host_fields_t
    use warmrain_rain_shaft, only: run_bulk_shaft, shaft_steps_t
    use warmrain_views, only: view_memory
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: layers, kinds, moments, times
    real(c_double), intent(in) :: dt(times)
    integer, intent(in) :: steps(times)
    real(c_double), intent(in) :: renewal_rate, fresh(layers, kinds), inflow(moments)
    real(c_double), intent(inout) :: history(layers, moments, times), fallen(moments, times)
    real(c_double), intent(inout) :: renewed(times)
    integer, intent(in) :: n0, n1
    real(c_double), intent(in), target :: density(n0)
    integer(c_long_long), intent(in) :: others(n1)
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(host_fields_t) :: fields
    type(column_work_t) :: work
    real(c_double), allocatable, target :: y(:, :)
    real(c_double), target :: landed(moments)
    integer :: t, f

    allocate (y, source=history(:, :, 1))
    call view_table(fields, layers, moments, y, density, others)
    do f = 1, moments
      call view_memory(fields, before_results + f, c_loc(landed(f)), int([0, 0, 0], c_long_long))
    end do
    status = 0
    message = ""
    do t = 2, times
      fallen(:, t) = fallen(:, t - 1)
      renewed(t) = renewed(t - 1)
      call run_bulk_shaft(scheme_at(handle), shaft_steps_t(dt(t), steps(t), renewal_rate), &
                          fresh, inflow, fields, work, fallen(:, t), renewed(t), status, message)
      if (status > 0) return
      history(:, :, t) = y
    end do
  end subroutine run_bulk

  subroutine run_bins(handle, dt, steps, renewal_rate, crossing_rate, fresh, above, water, fallen, &
                      bins, cloud_bins, layers, renewed, status, message)
    use warmrain_f2py_support, only: solver_at
    use warmrain_rain_shaft, only: run_bin_shaft, shaft_steps_t
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: steps, bins, cloud_bins, layers
    real(c_double), intent(in) :: dt, renewal_rate, crossing_rate(bins), fresh(cloud_bins, layers)
    real(c_double), intent(in) :: above(bins)
    real(c_double), intent(inout) :: water(bins, layers), fallen(bins)
    real(c_double), intent(out) :: renewed
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe

    renewed = 0
    call run_bin_shaft(solver_at(handle), shaft_steps_t(dt, steps, renewal_rate), crossing_rate, &
                       fresh, above, water, fallen, renewed, status, message)
  end subroutine run_bins
end module warmrain_f2py_column
