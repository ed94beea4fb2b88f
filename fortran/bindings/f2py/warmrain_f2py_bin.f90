!> Python's view of the bin solver.
module warmrain_f2py_bin
  use, intrinsic :: iso_c_binding, only: c_double, c_loc, c_long_long
  implicit none
  public

contains

  subroutine new_solver(kernel, flux, names, values, n, handle, status, message)
    use warmrain_bin_solver, only: bin_solver_t, init_bin_solver
    use warmrain_f2py_support, only: address, kernel_at, settings_from
    integer(c_long_long), intent(in) :: kernel
    character(len=*), intent(in) :: flux, names
    integer, intent(in) :: n
    real(c_double), intent(in) :: values(n)
    integer(c_long_long), intent(out) :: handle
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(bin_solver_t), pointer :: solver

    allocate (solver)
    handle = address(c_loc(solver))
    call init_bin_solver(solver, kernel_at(kernel), flux, status, message, &
                         settings_from(names, values))
  end subroutine new_solver

  subroutine free_solver(handle)
    use warmrain_f2py_support, only: solver_at
    use warmrain_bin_solver, only: bin_solver_t
    integer(c_long_long), intent(in) :: handle
    type(bin_solver_t), pointer :: solver

    solver => solver_at(handle)
    deallocate (solver)
  end subroutine free_solver

  function count_bins(handle) result(bins)
    use warmrain_bin_solver, only: bin_masses
    use warmrain_f2py_support, only: solver_at
    integer(c_long_long), intent(in) :: handle
    integer :: bins

    bins = size(bin_masses(solver_at(handle)))
  end function count_bins

  subroutine masses(handle, bins, mass)
    use warmrain_bin_solver, only: bin_masses
    use warmrain_f2py_support, only: solver_at
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: bins
    real(c_double), intent(out) :: mass(bins)

    mass = bin_masses(solver_at(handle))
  end subroutine masses

  subroutine add_gamma(handle, lwc, radius, nu, water, bins, status, message)
    use warmrain_bin_solver, only: bin_add_gamma
    use warmrain_f2py_support, only: solver_at
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: bins
    real(c_double), intent(in) :: lwc, radius, nu
    real(c_double), intent(inout) :: water(bins)
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe

    call bin_add_gamma(solver_at(handle), lwc, radius, nu, water, status, message)
  end subroutine add_gamma

  subroutine add_lognormal(handle, lwc, radius, sigma, water, bins, status, message)
    use warmrain_bin_solver, only: bin_add_lognormal
    use warmrain_f2py_support, only: solver_at
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: bins
    real(c_double), intent(in) :: lwc, radius, sigma
    real(c_double), intent(inout) :: water(bins)
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe

    call bin_add_lognormal(solver_at(handle), lwc, radius, sigma, water, status, message)
  end subroutine add_lognormal

  subroutine add_drops(handle, radius, number, water, n, bins, status, message)
    use warmrain_bin_solver, only: bin_add_drops
    use warmrain_f2py_support, only: solver_at
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: n, bins
    real(c_double), intent(in) :: radius(n), number(n)
    real(c_double), intent(inout) :: water(bins)
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe

    call bin_add_drops(solver_at(handle), radius, number, water, status, message)
  end subroutine add_drops

  !> Does one part of a run. `progress` carries the four components of a progress_t between calls.
  subroutine advance(handle, dt, steps, water, progress, bins, boxes, status, message)
    use warmrain_bin_solver, only: bin_step_part, progress_t
    use warmrain_f2py_support, only: solver_at
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: bins, boxes, steps
    real(c_double), intent(in) :: dt
    real(c_double), intent(inout) :: water(bins, boxes), progress(4)
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(progress_t) :: at

    at = progress_t(nint(progress(1)), nint(progress(2)), progress(3), progress(4))
    call bin_step_part(solver_at(handle), dt, steps, water, at, status, message)
    progress = [real(at%box, c_double), real(at%steps, c_double), at%remaining, at%limit]
  end subroutine advance

  subroutine moments(handle, water, values, bins, boxes, status, message)
    use warmrain_bin_solver, only: bin_moments
    use warmrain_f2py_support, only: solver_at
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: bins, boxes
    real(c_double), intent(in) :: water(bins, boxes)
    real(c_double), intent(inout) :: values(boxes, 5)  ! f2py cannot see spectrum_moment_count
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe

    call bin_moments(solver_at(handle), water, values, status, message)
  end subroutine moments

  subroutine process_rates(handle, water, values, bins, boxes, processes, status, message)
    use warmrain_bin_solver, only: bin_process_rates
    use warmrain_f2py_support, only: solver_at
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: bins, boxes, processes
    real(c_double), intent(in) :: water(bins, boxes)
    real(c_double), intent(inout) :: values(boxes, processes)
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe

    call bin_process_rates(solver_at(handle), water, values, status, message)
  end subroutine process_rates
end module warmrain_f2py_bin
