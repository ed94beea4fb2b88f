!> Bulk schemes and the jump process for C; warmrain.h describes each function.
module warmrain_c_bulk
  use, intrinsic :: iso_c_binding, only: c_associated, c_double, c_f_pointer, c_float, c_int, &
                                         c_int64_t, c_loc, c_ptr
  use warmrain, only: warmrain_init_scheme, warmrain_jump, warmrain_kernel_t, &
                      warmrain_process_count, warmrain_scheme_t, warmrain_setting_t, &
                      warmrain_step, warmrain_tendencies, warmrain_wp
  use warmrain_c_support, only: clear_handle, doubles, outcome_t, read_settings, read_string, &
                                report, require_array, require_count, require_handle, set_handle, &
                                success
  use warmrain_moments, only: basic_moments
  use warmrain_schemes, only: scheme_traits
  use warmrain_status, only: fail, status_bad_argument
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: c_real_size, c_init_scheme, c_step, c_tendencies, c_jump, c_free_scheme

  ! Named as a C kind, or gfortran warns that it may not be interoperable.
#ifdef WARMRAIN_SINGLE
  !> The kind of the host's fields.
  integer, parameter, public :: c_real = c_float
#else
  integer, parameter, public :: c_real = c_double
#endif

  type, bind(c) :: c_options_t
    type(c_ptr) :: cloud_fraction, dissipation, mu_1n, mu_1m, mu_4nc, perturbation
    type(c_ptr) :: process_rates, bad_cell
  end type c_options_t

  !> Views of the C options. A disassociated pointer is absent when passed as an optional argument.
  type :: options_t
    real(c_real), pointer, contiguous :: cloud_fraction(:) => null(), dissipation(:) => null()
    real(c_double), pointer, contiguous :: mu_1n(:) => null(), mu_1m(:) => null()
    real(c_double), pointer, contiguous :: mu_4nc(:) => null()
    real(c_real), pointer, contiguous :: perturbation(:, :) => null(), rates(:, :) => null()
    integer(c_int), pointer :: bad_cell => null()
  end type options_t

contains

  function c_real_size() result(bytes) bind(c, name="warmrain_real_size")
    integer(c_int) :: bytes

    bytes = storage_size(1.0_warmrain_wp)/8
  end function c_real_size

  function c_init_scheme(handle_address, name, settings, setting_count, kernel_handle, &
                         calibration, message) result(status) bind(c, name="warmrain_init_scheme")
    type(c_ptr), value, intent(in) :: handle_address, name, settings, kernel_handle
    type(c_ptr), value, intent(in) :: calibration, message
    integer(c_int), value, intent(in) :: setting_count
    integer(c_int) :: status
    type(warmrain_scheme_t), pointer :: scheme
    type(warmrain_kernel_t), pointer :: kernel
    type(warmrain_setting_t), allocatable :: list(:)
    character(len=:), allocatable :: scheme_name, contents
    type(outcome_t) :: outcome

    call clear_handle("scheme", handle_address, outcome)
    call read_string("name", name, scheme_name, outcome)
    call read_settings(settings, setting_count, list, outcome)
    nullify (kernel)
    if (c_associated(kernel_handle)) call c_f_pointer(kernel_handle, kernel)
    if (outcome%status <= 0) then
      allocate (scheme)
      if (c_associated(calibration)) then
        call read_string("calibration", calibration, contents, outcome)
        call warmrain_init_scheme(scheme, scheme_name, outcome%status, outcome%message, list, &
                                  kernel, contents)
      else
        call warmrain_init_scheme(scheme, scheme_name, outcome%status, outcome%message, list, &
                                  kernel)
      end if
      if (outcome%status <= 0) call set_handle(handle_address, c_loc(scheme))
      if (outcome%status > 0) deallocate (scheme)
    end if
    call report(outcome, message, status)
  end function c_init_scheme

  function c_step(handle, dt, n, density, nc, nr, qc, qr, options, message) result(status) &
    bind(c, name="warmrain_step")
    type(c_ptr), value, intent(in) :: handle, density, nc, nr, qc, qr, options, message
    real(c_real), value, intent(in) :: dt
    integer(c_int), value, intent(in) :: n
    integer(c_int) :: status
    type(warmrain_scheme_t), pointer :: scheme
    real(c_real), pointer, contiguous :: new_nc(:), new_nr(:), new_qc(:), new_qr(:)
    type(options_t) :: given
    type(outcome_t) :: outcome

    call check_cells("warmrain_step", handle, n, density, nc, nr, qc, qr, outcome)
    call view_options(options, n, given)
    if (n > 0 .and. outcome%status <= 0) then
      call c_f_pointer(handle, scheme)
      new_nc => real_view(nc, n)
      new_nr => real_view(nr, n)
      new_qc => real_view(qc, n)
      new_qr => real_view(qr, n)
      call warmrain_step(scheme, dt, real_view(density, n), new_nc, new_nr, new_qc, new_qr, &
                         outcome%status, outcome%message, given%cloud_fraction, &
                         given%dissipation, given%mu_1n, given%mu_1m, given%mu_4nc, &
                         given%perturbation, given%rates, given%bad_cell)
    end if
    call report(outcome, message, status)
  end function c_step

  function c_tendencies(handle, n, density, nc, nr, qc, qr, dnc, dnr, dqc, dqr, options, message) &
    result(status) bind(c, name="warmrain_tendencies")
    type(c_ptr), value, intent(in) :: handle, density, nc, nr, qc, qr, dnc, dnr, dqc, dqr
    type(c_ptr), value, intent(in) :: options, message
    integer(c_int), value, intent(in) :: n
    integer(c_int) :: status
    type(warmrain_scheme_t), pointer :: scheme
    real(c_real), pointer, contiguous :: nc_rate(:), nr_rate(:), qc_rate(:), qr_rate(:)
    type(options_t) :: given
    type(outcome_t) :: outcome

    call check_cells("warmrain_tendencies", handle, n, density, nc, nr, qc, qr, outcome)
    call view_options(options, n, given)
    if (n > 0) then
      call require_array("dnc", dnc, outcome)
      call require_array("dnr", dnr, outcome)
      call require_array("dqc", dqc, outcome)
      call require_array("dqr", dqr, outcome)
    end if
    if (n > 0 .and. outcome%status <= 0) then
      call c_f_pointer(handle, scheme)
      nc_rate => real_view(dnc, n)
      nr_rate => real_view(dnr, n)
      qc_rate => real_view(dqc, n)
      qr_rate => real_view(dqr, n)
      call warmrain_tendencies(scheme, real_view(density, n), real_view(nc, n), real_view(nr, n), &
                               real_view(qc, n), real_view(qr, n), nc_rate, nr_rate, qc_rate, &
                               qr_rate, outcome%status, outcome%message, given%cloud_fraction, &
                               given%dissipation, given%mu_1n, given%mu_1m, given%mu_4nc, &
                               given%perturbation, given%rates, given%bad_cell)
    end if
    call report(outcome, message, status)
  end function c_tendencies

  function c_jump(seed, step_number, dt, spread, correlation_time, n, cell_id, perturbation, &
                  message) result(status) bind(c, name="warmrain_jump")
    integer(c_int64_t), value, intent(in) :: seed, step_number
    real(c_real), value, intent(in) :: dt, spread, correlation_time
    integer(c_int), value, intent(in) :: n
    type(c_ptr), value, intent(in) :: cell_id, perturbation, message
    integer(c_int) :: status
    integer(c_int64_t), pointer, contiguous :: ids(:)
    real(c_real), pointer, contiguous :: values(:, :)
    type(outcome_t) :: outcome

    outcome = success
    call require_count("n", n, outcome)
    if (n > 0) then
      call require_array("cell_id", cell_id, outcome)
      call require_array("perturbation", perturbation, outcome)
    end if
    if (n > 0 .and. outcome%status <= 0) then
      call c_f_pointer(cell_id, ids, [n])
      call c_f_pointer(perturbation, values, [n, 3])
      call warmrain_jump(seed, step_number, dt, spread, correlation_time, ids, values, &
                         outcome%status, outcome%message)
    end if
    call report(outcome, message, status)
  end function c_jump

  subroutine c_free_scheme(handle) bind(c, name="warmrain_free_scheme")
    type(c_ptr), value, intent(in) :: handle
    type(warmrain_scheme_t), pointer :: scheme

    if (.not. c_associated(handle)) return
    call c_f_pointer(handle, scheme)
    deallocate (scheme)
  end subroutine c_free_scheme

  !> Checks the arguments that all calls on cells share. With no cells, as on an idle MPI rank, the
  !> arrays may be NULL.
  subroutine check_cells(routine, handle, n, density, nc, nr, qc, qr, outcome)
    character(len=*), intent(in) :: routine  !< its name in C
    type(c_ptr), intent(in) :: handle, density, nc, nr, qc, qr
    integer(c_int), intent(in) :: n
    type(outcome_t), intent(out) :: outcome

    outcome = success
    call require_handle("scheme", handle, outcome)
    call require_four_moments(routine, handle, outcome)
    call require_count("n", n, outcome)
    if (n == 0) return
    call require_array("density", density, outcome)
    call require_array("nc", nc, outcome)
    call require_array("nr", nr, outcome)
    call require_array("qc", qc, outcome)
    call require_array("qr", qr, outcome)
  end subroutine check_cells

  subroutine require_four_moments(routine, handle, outcome)
    character(len=*), intent(in) :: routine
    type(c_ptr), intent(in) :: handle
    type(outcome_t), intent(inout) :: outcome
    type(warmrain_scheme_t), pointer :: scheme
    type(traits_t) :: traits

    if (outcome%status > 0) return
    call c_f_pointer(handle, scheme)
    traits = scheme_traits(scheme)
    if (traits%moments == basic_moments) return
    call fail(status_bad_argument, routine//" takes four moments, and this scheme has six; use " &
              //routine//'_fields, with the fields "tail" and "zr"', outcome%status, &
              outcome%message)
  end subroutine require_four_moments

  subroutine view_options(address, n, given)
    type(c_ptr), intent(in) :: address
    integer(c_int), intent(in) :: n
    type(options_t), intent(out) :: given
    type(c_options_t), pointer :: options

    if (.not. c_associated(address)) return
    call c_f_pointer(address, options)
    if (c_associated(options%bad_cell)) then
      call c_f_pointer(options%bad_cell, given%bad_cell)
      given%bad_cell = 0
    end if
    if (n <= 0) return
    given%cloud_fraction => real_view(options%cloud_fraction, n)
    given%dissipation => real_view(options%dissipation, n)
    given%mu_1n => doubles(options%mu_1n, n)
    given%mu_1m => doubles(options%mu_1m, n)
    given%mu_4nc => doubles(options%mu_4nc, n)
    if (c_associated(options%perturbation)) then
      call c_f_pointer(options%perturbation, given%perturbation, [n, 3])
    end if
    if (c_associated(options%process_rates)) then
      call c_f_pointer(options%process_rates, given%rates, [n, warmrain_process_count])
    end if
  end subroutine view_options

  !> A view of a C array in the host's precision, which is disassociated for NULL.
  function real_view(address, n) result(view)
    type(c_ptr), intent(in) :: address
    integer(c_int), intent(in) :: n
    real(c_real), pointer, contiguous :: view(:)

    nullify (view)
    if (c_associated(address)) call c_f_pointer(address, view, [n])
  end function real_view
end module warmrain_c_bulk
