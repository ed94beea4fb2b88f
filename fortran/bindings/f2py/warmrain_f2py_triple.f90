!> Python's calls with third moments. Each is its namesake in warmrain_f2py_bulk, or the step of
!> warmrain_f2py_column, with tail and zr after the other moments. f2py cannot pass an absent array.
module warmrain_f2py_triple
  use, intrinsic :: iso_c_binding, only: c_double, c_long_long
  implicit none
  public

contains

  subroutine results(handle, wanted, nc, nr, qc, qr, tail, zr, dnc, dnr, dqc, dqr, dtail, dzr, &
                     rates, density, others, n0, n1, n, m, status, cell, message)
    use warmrain_f2py_support, only: scheme_at, view_call, view_results, view_stack, view_third
    use warmrain_host_fields, only: before_processes, before_results, host_fields_t
    use warmrain_rates, only: compute_results
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: wanted, n, m
    real(c_double), intent(in), target :: nc(n), nr(n), qc(n), qr(n), tail(n), zr(n)
    real(c_double), intent(inout), target :: dnc(n), dnr(n), dqc(n), dqr(n), dtail(n), dzr(n)
    real(c_double), intent(inout), target :: rates(m)
    integer, intent(in) :: n0, n1
    real(c_double), intent(in), target :: density(n0)
    integer(c_long_long), intent(in) :: others(n1)
    integer, intent(out) :: status, cell
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(host_fields_t) :: fields

    call view_call(fields, [n], nc, nr, qc, qr, density, others)
    call view_third(fields, 0, tail, zr)
    call view_results(fields, before_results, dnc, dnr, dqc, dqr)
    call view_third(fields, before_results, dtail, dzr)
    call view_stack(fields, before_processes, rates)
    call compute_results(scheme_at(handle), wanted, fields, status, message, cell)
  end subroutine results

  subroutine condense(handle, nc, nr, qc, qr, tail, zr, density, others, n0, n1, n, status, cell, &
                      message)
    use warmrain_condensation, only: condense_cells
    use warmrain_f2py_support, only: scheme_at, view_call, view_third
    use warmrain_host_fields, only: host_fields_t
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: n
    real(c_double), intent(inout), target :: nc(n), nr(n), qc(n), qr(n), tail(n), zr(n)
    integer, intent(in) :: n0, n1
    real(c_double), intent(in), target :: density(n0)
    integer(c_long_long), intent(in) :: others(n1)
    integer, intent(out) :: status, cell
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(host_fields_t) :: fields

    call view_call(fields, [n], nc, nr, qc, qr, density, others)
    call view_third(fields, 0, tail, zr)
    call condense_cells(scheme_at(handle), fields, status, message, cell)
  end subroutine condense

  subroutine step(handle, dt, nc, nr, qc, qr, tail, zr, rates, density, others, n0, n1, n, m, &
                  status, cell, message)
    use warmrain_box_step, only: step_boxes
    use warmrain_f2py_support, only: scheme_at, view_call, view_stack, view_third
    use warmrain_host_fields, only: before_processes, host_fields_t
    integer(c_long_long), intent(in) :: handle
    real(c_double), intent(in) :: dt
    integer, intent(in) :: n, m
    real(c_double), intent(inout), target :: nc(n), nr(n), qc(n), qr(n), tail(n), zr(n), rates(m)
    integer, intent(in) :: n0, n1
    real(c_double), intent(in), target :: density(n0)
    integer(c_long_long), intent(in) :: others(n1)
    integer, intent(out) :: status, cell
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(host_fields_t) :: fields

    call view_call(fields, [n], nc, nr, qc, qr, density, others)
    call view_third(fields, 0, tail, zr)
    call view_stack(fields, before_processes, rates)
    call step_boxes(scheme_at(handle), dt, fields, status, message, cell)
  end subroutine step

  subroutine step_column(handle, dt, collides, top_first, grid, chosen, nc, nr, qc, qr, tail, zr, &
                         fallen, budget, density, others, n0, n1, n, columns, moments, m, status, &
                         cell, message)
    use warmrain_column_step, only: column_work_t, step_columns
    use warmrain_f2py_support, only: scheme_at, view_call, view_columns, view_third
    use warmrain_host_fields, only: host_fields_t
    integer(c_long_long), intent(in) :: handle
    real(c_double), intent(in) :: dt
    integer, intent(in) :: collides, top_first, grid(3), chosen(2), n, columns, moments, m
    real(c_double), intent(inout), target :: nc(n), nr(n), qc(n), qr(n), tail(n), zr(n)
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
    call view_third(fields, 0, tail, zr)
    call view_columns(fields, top_first /= 0, fallen, budget)
    call step_columns(scheme_at(handle), dt, collides /= 0, fields, work, status, message, cell, &
                      chosen=chosen)
  end subroutine step_column

  !> The third moments of gamma droplets and exponential rain.
  subroutine assume(nc, nr, qc, qr, nu, tail, zr, n, status, cell, message)
    use warmrain_assumed_spectra, only: assume_third_moments
    use warmrain_f2py_support, only: view_results, view_third
    use warmrain_host_fields, only: before_results, before_terms
    use warmrain_host_terms, only: term_nu => nu
    use warmrain_views, only: start_views, view_1, views_t
    integer, intent(in) :: n
    real(c_double), intent(in), target :: nc(n), nr(n), qc(n), qr(n), nu(n)
    real(c_double), intent(inout), target :: tail(n), zr(n)
    integer, intent(out) :: status, cell
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(views_t) :: views

    call start_views(views, [n])
    call view_results(views%fields, 0, nc, nr, qc, qr)
    call view_1(views, before_terms + term_nu, "nu", nu)
    call view_third(views%fields, before_results, tail, zr)
    call assume_third_moments(views%fields, status, message, cell)
  end subroutine assume
end module warmrain_f2py_triple
