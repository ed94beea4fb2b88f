!> Python's view of the bulk schemes. Arrays are flat, and the caller allocates the results.
!>
!> `density` has one value, or one for each cell. `others` locates the host's other terms, as
!> view_call describes. The calls with third moments are in warmrain_f2py_triple.
module warmrain_f2py_bulk
  use, intrinsic :: iso_c_binding, only: c_double, c_loc, c_long_long
  implicit none
  public

contains

  function has_avx2() result(answer)
    use warmrain_f2py_support, only: cpu_has_avx2
    integer :: answer

    answer = cpu_has_avx2()
  end function has_avx2

  subroutine new_scheme(name, names, values, kernel, calibration, n, handle, status, message)
    use warmrain_f2py_support, only: address, kernel_at, settings_from
    use warmrain_kernels, only: kernel_t
    use warmrain_schemes, only: init_scheme, scheme_t
    character(len=*), intent(in) :: name, names, calibration
    integer, intent(in) :: n
    real(c_double), intent(in) :: values(n)
    integer(c_long_long), intent(in) :: kernel
    integer(c_long_long), intent(out) :: handle
    integer, intent(out) :: status
    character(len=1024), intent(out) :: message
    !f2py threadsafe
    type(scheme_t), pointer :: scheme
    type(kernel_t), pointer :: chosen

    allocate (scheme)
    handle = address(c_loc(scheme))
    chosen => kernel_at(kernel)
    if (len_trim(calibration) > 0) then
      call init_scheme(scheme, name, status, message, settings_from(names, values), chosen, &
                       calibration)
    else
      call init_scheme(scheme, name, status, message, settings_from(names, values), chosen)
    end if
  end subroutine new_scheme

  subroutine free_scheme(handle)
    use warmrain_f2py_support, only: scheme_at
    use warmrain_schemes, only: scheme_t
    integer(c_long_long), intent(in) :: handle
    type(scheme_t), pointer :: scheme

    scheme => scheme_at(handle)
    deallocate (scheme)
  end subroutine free_scheme

  !> `wanted` is one of the wants of warmrain_rates. `rates` gets the rate of each process,
  !> unless it has only one element.
  subroutine results(handle, wanted, nc, nr, qc, qr, dnc, dnr, dqc, dqr, rates, density, others, &
                     n0, n1, n, m, status, cell, message)
    use warmrain_f2py_support, only: scheme_at, view_call, view_results, view_stack
    use warmrain_host_fields, only: before_processes, before_results, host_fields_t
    use warmrain_rates, only: compute_results
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: wanted, n, m
    real(c_double), intent(in), target :: nc(n), nr(n), qc(n), qr(n)
    real(c_double), intent(inout), target :: dnc(n), dnr(n), dqc(n), dqr(n), rates(m)
    integer, intent(in) :: n0, n1
    real(c_double), intent(in), target :: density(n0)
    integer(c_long_long), intent(in) :: others(n1)
    integer, intent(out) :: status, cell
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(host_fields_t) :: fields

    call view_call(fields, [n], nc, nr, qc, qr, density, others)
    call view_results(fields, before_results, dnc, dnr, dqc, dqr)
    call view_stack(fields, before_processes, rates)
    call compute_results(scheme_at(handle), wanted, fields, status, message, cell)
  end subroutine results

  subroutine condense(handle, nc, nr, qc, qr, density, others, n0, n1, n, status, cell, message)
    use warmrain_condensation, only: condense_cells
    use warmrain_f2py_support, only: scheme_at, view_call
    use warmrain_host_fields, only: host_fields_t
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: n
    real(c_double), intent(inout), target :: nc(n), nr(n), qc(n), qr(n)
    integer, intent(in) :: n0, n1
    real(c_double), intent(in), target :: density(n0)
    integer(c_long_long), intent(in) :: others(n1)
    integer, intent(out) :: status, cell
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(host_fields_t) :: fields

    call view_call(fields, [n], nc, nr, qc, qr, density, others)
    call condense_cells(scheme_at(handle), fields, status, message, cell)
  end subroutine condense

  subroutine step(handle, dt, nc, nr, qc, qr, rates, density, others, n0, n1, n, m, status, cell, &
                  message)
    use warmrain_f2py_support, only: scheme_at, view_call, view_stack
    use warmrain_host_fields, only: before_processes, host_fields_t
    use warmrain_host_step, only: step_cells
    integer(c_long_long), intent(in) :: handle
    real(c_double), intent(in) :: dt
    integer, intent(in) :: n, m
    real(c_double), intent(inout), target :: nc(n), nr(n), qc(n), qr(n), rates(m)
    integer, intent(in) :: n0, n1
    real(c_double), intent(in), target :: density(n0)
    integer(c_long_long), intent(in) :: others(n1)
    integer, intent(out) :: status, cell
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(host_fields_t) :: fields

    call view_call(fields, [n], nc, nr, qc, qr, density, others)
    call view_stack(fields, before_processes, rates)
    call step_cells(scheme_at(handle), dt, fields, status, message, cell)
  end subroutine step

  !> Warns if the droplet numbers look as if they were per cm3. Python passes a large array to the
  !> other routines in pieces, but this warning must be judged on the whole of it.
  subroutine check_droplet_units(nc, qc, n, status, cell, message)
    use warmrain_droplet_units, only: screen_droplet_units
    use warmrain_faults, only: faults_t, report_faults
    use warmrain_host_fields, only: host_fields_t, start_fields
    integer, intent(in) :: n
    real(c_double), intent(in) :: nc(n), qc(n)
    integer, intent(out) :: status, cell
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(host_fields_t) :: fields
    type(faults_t) :: faults
    integer, parameter :: cells_per_run = 1024
    integer :: i

    call start_fields(fields, [n])
    do i = 1, n, cells_per_run
      call screen_droplet_units(min(cells_per_run, n - i + 1), nc(i:), qc(i:), i, 1, faults)
      if (faults%has_plausible_droplets) exit
    end do
    call report_faults(faults, fields, status, message, cell)
  end subroutine check_droplet_units

  !> Advances boxes from first_step to last_step, by host steps or by Adams-Bashforth 3. They have
  !> four moments or six, as the scheme does.
  subroutine run_boxes(handle, host_steps, dt, every, first_step, last_step, state, past_rates, &
                       history, failed_at, density, others, n0, n1, n, moments, times)
    use warmrain_box_runs, only: leg_t, run_adams_bashforth, run_host_steps
    use warmrain_f2py_support, only: scheme_at, view_table
    use warmrain_host_fields, only: host_fields_t
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: host_steps, every, first_step, last_step, n, moments, times
    real(c_double), intent(in) :: dt
    real(c_double), intent(inout), target :: state(n, moments)
    real(c_double), intent(inout) :: past_rates(n, moments, 3), history(n, times, moments)
    integer, intent(inout) :: failed_at(n)
    integer, intent(in) :: n0, n1
    real(c_double), intent(in), target :: density(n0)
    integer(c_long_long), intent(in) :: others(n1)
    !f2py threadsafe
    type(host_fields_t) :: fields
    type(leg_t) :: leg

    call view_table(fields, n, moments, state, density, others)
    leg = leg_t(dt, every, first_step, last_step)
    if (host_steps /= 0) then
      call run_host_steps(scheme_at(handle), leg, fields, history)
    else
      call run_adams_bashforth(scheme_at(handle), leg, fields, past_rates, history, failed_at)
    end if
  end subroutine run_boxes

  subroutine jump(seed, step_number, dt, spread, correlation_time, cell_id, perturbation, n, &
                  status, message)
    use warmrain_jumps, only: jump_cells
    integer(c_long_long), intent(in) :: seed, step_number
    real(c_double), intent(in) :: dt, spread, correlation_time
    integer, intent(in) :: n
    integer(c_long_long), intent(in) :: cell_id(n)
    real(c_double), intent(inout) :: perturbation(n, 3)
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe

    call jump_cells(seed, step_number, dt, spread, correlation_time, n, cell_id, perturbation, &
                    status, message)
  end subroutine jump

  !> The columns of `values` are mu_1n, mu_1m, mu_4nc, Kcc, Kcr and Krr.
  subroutine parameters(handle, nc, nr, qc, qr, values, density, others, n0, n1, n, status, cell, &
                        message)
    use warmrain_closure_parameters, only: closure_parameters
    use warmrain_f2py_support, only: scheme_at, view_call
    use warmrain_host_fields, only: host_fields_t
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: n
    real(c_double), intent(in), target :: nc(n), nr(n), qc(n), qr(n)
    real(c_double), intent(inout) :: values(n, 6)
    integer, intent(in) :: n0, n1
    real(c_double), intent(in), target :: density(n0)
    integer(c_long_long), intent(in) :: others(n1)
    integer, intent(out) :: status, cell
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(host_fields_t) :: fields

    call view_call(fields, [n], nc, nr, qc, qr, density, others)
    call closure_parameters(scheme_at(handle), fields, values, status, message, cell)
  end subroutine parameters
end module warmrain_f2py_bulk
