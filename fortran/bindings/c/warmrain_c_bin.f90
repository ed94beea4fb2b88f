!> The bin solver for C; warmrain.h describes each function.
module warmrain_c_bin
  use, intrinsic :: iso_c_binding, only: c_associated, c_double, c_f_pointer, c_int, c_loc, c_ptr
  use warmrain, only: warmrain_bad_shape, warmrain_bin_add_drops, warmrain_bin_add_gamma, &
                      warmrain_bin_add_lognormal, warmrain_bin_masses, warmrain_bin_moments, &
                      warmrain_bin_process_rates, warmrain_bin_solver_t, warmrain_bin_step, &
                      warmrain_init_bin_solver, warmrain_kernel_t, warmrain_process_count, &
                      warmrain_setting_t
  use warmrain_c_support, only: clear_handle, double_table, doubles, outcome_t, read_settings, &
                                read_string, report, require_array, require_count, require_handle, &
                                set_handle, success
  use warmrain_mass_grid, only: spectrum_moment_count
  use warmrain_status, only: fail, text
  implicit none
  private
  public :: c_init_bin_solver, c_bin_count, c_bin_masses, c_bin_add_gamma, c_bin_add_lognormal
  public :: c_bin_add_drops, c_bin_step, c_bin_moments, c_bin_process_rates, c_free_bin_solver

contains

  function c_init_bin_solver(handle_address, kernel_handle, flux, settings, setting_count, &
                             message) result(status) bind(c, name="warmrain_init_bin_solver")
    type(c_ptr), value, intent(in) :: handle_address, kernel_handle, flux, settings, message
    integer(c_int), value, intent(in) :: setting_count
    integer(c_int) :: status
    type(warmrain_bin_solver_t), pointer :: solver
    type(warmrain_kernel_t), pointer :: kernel
    type(warmrain_setting_t), allocatable :: list(:)
    character(len=:), allocatable :: flux_name
    type(outcome_t) :: outcome

    call clear_handle("solver", handle_address, outcome)
    call require_handle("kernel", kernel_handle, outcome)
    call read_string("flux", flux, flux_name, outcome)
    call read_settings(settings, setting_count, list, outcome)
    if (outcome%status <= 0) then
      call c_f_pointer(kernel_handle, kernel)
      allocate (solver)
      call warmrain_init_bin_solver(solver, kernel, flux_name, outcome%status, outcome%message, &
                                    list)
      if (outcome%status <= 0) call set_handle(handle_address, c_loc(solver))
      if (outcome%status > 0) deallocate (solver)
    end if
    call report(outcome, message, status)
  end function c_init_bin_solver

  function c_bin_count(handle) result(bins) bind(c, name="warmrain_bin_count")
    type(c_ptr), value, intent(in) :: handle
    integer(c_int) :: bins
    type(warmrain_bin_solver_t), pointer :: solver

    bins = 0
    if (.not. c_associated(handle)) return
    call c_f_pointer(handle, solver)
    bins = size(warmrain_bin_masses(solver))
  end function c_bin_count

  function c_bin_masses(handle, bins, mass, message) result(status) &
    bind(c, name="warmrain_bin_masses")
    type(c_ptr), value, intent(in) :: handle, mass, message
    integer(c_int), value, intent(in) :: bins
    integer(c_int) :: status
    type(warmrain_bin_solver_t), pointer :: solver
    real(c_double), pointer :: centres(:, :)
    type(outcome_t) :: outcome

    call view_bins(handle, "mass", mass, bins, 1, solver, centres, outcome)
    if (associated(centres)) centres(:, 1) = warmrain_bin_masses(solver)
    call report(outcome, message, status)
  end function c_bin_masses

  function c_bin_add_gamma(handle, lwc, radius, nu, bins, water, message) result(status) &
    bind(c, name="warmrain_bin_add_gamma")
    type(c_ptr), value, intent(in) :: handle, water, message
    real(c_double), value, intent(in) :: lwc, radius, nu
    integer(c_int), value, intent(in) :: bins
    integer(c_int) :: status
    type(warmrain_bin_solver_t), pointer :: solver
    real(c_double), pointer :: spectra(:, :)
    type(outcome_t) :: outcome

    call view_bins(handle, "water", water, bins, 1, solver, spectra, outcome)
    if (associated(spectra)) then
      call warmrain_bin_add_gamma(solver, lwc, radius, nu, spectra(:, 1), outcome%status, &
                                  outcome%message)
    end if
    call report(outcome, message, status)
  end function c_bin_add_gamma

  function c_bin_add_lognormal(handle, lwc, radius, sigma, bins, water, message) result(status) &
    bind(c, name="warmrain_bin_add_lognormal")
    type(c_ptr), value, intent(in) :: handle, water, message
    real(c_double), value, intent(in) :: lwc, radius, sigma
    integer(c_int), value, intent(in) :: bins
    integer(c_int) :: status
    type(warmrain_bin_solver_t), pointer :: solver
    real(c_double), pointer :: spectra(:, :)
    type(outcome_t) :: outcome

    call view_bins(handle, "water", water, bins, 1, solver, spectra, outcome)
    if (associated(spectra)) then
      call warmrain_bin_add_lognormal(solver, lwc, radius, sigma, spectra(:, 1), outcome%status, &
                                      outcome%message)
    end if
    call report(outcome, message, status)
  end function c_bin_add_lognormal

  function c_bin_add_drops(handle, n, radius, number, bins, water, message) result(status) &
    bind(c, name="warmrain_bin_add_drops")
    type(c_ptr), value, intent(in) :: handle, radius, number, water, message
    integer(c_int), value, intent(in) :: n, bins
    integer(c_int) :: status
    type(warmrain_bin_solver_t), pointer :: solver
    real(c_double), pointer :: spectra(:, :)
    type(outcome_t) :: outcome

    call view_bins(handle, "water", water, bins, 1, solver, spectra, outcome)
    call require_count("n", n, outcome)
    if (n > 0) then
      call require_array("radius", radius, outcome)
      call require_array("number", number, outcome)
    end if
    if (n > 0 .and. outcome%status <= 0) then
      call warmrain_bin_add_drops(solver, doubles(radius, n), doubles(number, n), spectra(:, 1), &
                                  outcome%status, outcome%message)
    end if
    call report(outcome, message, status)
  end function c_bin_add_drops

  function c_bin_step(handle, dt, steps, bins, boxes, water, message) result(status) &
    bind(c, name="warmrain_bin_step")
    type(c_ptr), value, intent(in) :: handle, water, message
    real(c_double), value, intent(in) :: dt
    integer(c_int), value, intent(in) :: steps, bins, boxes
    integer(c_int) :: status
    type(warmrain_bin_solver_t), pointer :: solver
    real(c_double), pointer :: spectra(:, :)
    type(outcome_t) :: outcome

    call view_bins(handle, "water", water, bins, boxes, solver, spectra, outcome)
    if (associated(spectra)) then
      call warmrain_bin_step(solver, dt, steps, spectra, outcome%status, outcome%message)
    end if
    call report(outcome, message, status)
  end function c_bin_step

  function c_bin_moments(handle, bins, boxes, water, moments, message) result(status) &
    bind(c, name="warmrain_bin_moments")
    type(c_ptr), value, intent(in) :: handle, water, moments, message
    integer(c_int), value, intent(in) :: bins, boxes
    integer(c_int) :: status
    type(warmrain_bin_solver_t), pointer :: solver
    real(c_double), pointer :: spectra(:, :), table(:, :)
    type(outcome_t) :: outcome

    call view_bins(handle, "water", water, bins, boxes, solver, spectra, outcome)
    if (boxes > 0) call require_array("moments", moments, outcome)
    if (boxes > 0 .and. outcome%status <= 0) then
      table => double_table(moments, boxes, spectrum_moment_count)
      call warmrain_bin_moments(solver, spectra, table, outcome%status, outcome%message)
    end if
    call report(outcome, message, status)
  end function c_bin_moments

  function c_bin_process_rates(handle, bins, boxes, water, rates, message) result(status) &
    bind(c, name="warmrain_bin_process_rates")
    type(c_ptr), value, intent(in) :: handle, water, rates, message
    integer(c_int), value, intent(in) :: bins, boxes
    integer(c_int) :: status
    type(warmrain_bin_solver_t), pointer :: solver
    real(c_double), pointer :: spectra(:, :), table(:, :)
    type(outcome_t) :: outcome

    call view_bins(handle, "water", water, bins, boxes, solver, spectra, outcome)
    if (boxes > 0) call require_array("rates", rates, outcome)
    if (boxes > 0 .and. outcome%status <= 0) then
      table => double_table(rates, boxes, warmrain_process_count)
      call warmrain_bin_process_rates(solver, spectra, table, outcome%status, outcome%message)
    end if
    call report(outcome, message, status)
  end function c_bin_process_rates

  subroutine c_free_bin_solver(handle) bind(c, name="warmrain_free_bin_solver")
    type(c_ptr), value, intent(in) :: handle
    type(warmrain_bin_solver_t), pointer :: solver

    if (.not. c_associated(handle)) return
    call c_f_pointer(handle, solver)
    deallocate (solver)
  end subroutine c_free_bin_solver

  !> Checks a call's arguments, and gives the solver and a (bin, box) view of the C array. The view
  !> is disassociated after an error, and when there are no boxes.
  subroutine view_bins(handle, name, address, bins, boxes, solver, view, outcome)
    type(c_ptr), intent(in) :: handle, address
    character(len=*), intent(in) :: name
    integer(c_int), intent(in) :: bins, boxes
    type(warmrain_bin_solver_t), pointer, intent(out) :: solver
    real(c_double), pointer, intent(out) :: view(:, :)
    type(outcome_t), intent(out) :: outcome
    integer :: expected

    nullify (solver, view)
    outcome = success
    call require_handle("solver", handle, outcome)
    call require_count("boxes", boxes, outcome)
    if (boxes > 0) call require_array(name, address, outcome)
    if (boxes == 0 .or. outcome%status > 0) return
    expected = c_bin_count(handle)
    if (bins == expected) then
      call c_f_pointer(handle, solver)
      view => double_table(address, bins, boxes)
    else
      call fail(warmrain_bad_shape, "bins is "//trim(text(bins))//"; the solver has " &
                //trim(text(expected)), outcome%status, outcome%message)
    end if
  end subroutine view_bins
end module warmrain_c_bin
