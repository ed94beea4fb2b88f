!> Collision kernels for C; warmrain.h describes each function.
module warmrain_c_kernels
  use, intrinsic :: iso_c_binding, only: c_associated, c_double, c_f_pointer, c_int, c_loc, c_ptr
  use warmrain, only: warmrain_init_kernel, warmrain_init_table_kernel, warmrain_kernel_t, &
                      warmrain_kernel_value, warmrain_set_efficiency, warmrain_set_enhancement, &
                      warmrain_setting_t
  use warmrain_c_support, only: clear_handle, double_table, doubles, outcome_t, read_settings, &
                                read_string, report, require_array, require_count, &
                                require_handle, set_handle, success
  use warmrain_status, only: require_range
  implicit none
  private
  public :: c_init_kernel, c_init_table_kernel, c_set_efficiency, c_set_enhancement
  public :: c_kernel_value, c_free_kernel

  real(c_double), parameter :: max_mass = 1.0e30_c_double  !< keeps every kernel finite [kg]

contains

  function c_init_kernel(handle_address, name, settings, setting_count, message) result(status) &
    bind(c, name="warmrain_init_kernel")
    type(c_ptr), value, intent(in) :: handle_address, name, settings, message
    integer(c_int), value, intent(in) :: setting_count
    integer(c_int) :: status
    type(warmrain_kernel_t), pointer :: kernel
    type(warmrain_setting_t), allocatable :: list(:)
    character(len=:), allocatable :: kernel_name
    type(outcome_t) :: outcome

    call clear_handle("kernel", handle_address, outcome)
    call read_string("name", name, kernel_name, outcome)
    call read_settings(settings, setting_count, list, outcome)
    if (outcome%status <= 0) then
      allocate (kernel)
      call warmrain_init_kernel(kernel, kernel_name, outcome%status, outcome%message, list)
      if (outcome%status <= 0) call set_handle(handle_address, c_loc(kernel))
      if (outcome%status > 0) deallocate (kernel)
    end if
    call report(outcome, message, status)
  end function c_init_kernel

  function c_init_table_kernel(handle_address, n, mass, values, message) result(status) &
    bind(c, name="warmrain_init_table_kernel")
    type(c_ptr), value, intent(in) :: handle_address, mass, values, message
    integer(c_int), value, intent(in) :: n
    integer(c_int) :: status
    type(warmrain_kernel_t), pointer :: kernel
    type(outcome_t) :: outcome

    call clear_handle("kernel", handle_address, outcome)
    call require_count("n", n, outcome)
    call require_array("mass", mass, outcome)
    call require_array("values", values, outcome)
    if (outcome%status <= 0) then
      allocate (kernel)
      call warmrain_init_table_kernel(kernel, doubles(mass, n), double_table(values, n, n), &
                                      outcome%status, outcome%message)
      if (outcome%status <= 0) call set_handle(handle_address, c_loc(kernel))
      if (outcome%status > 0) deallocate (kernel)
    end if
    call report(outcome, message, status)
  end function c_init_table_kernel

  function c_set_efficiency(handle, radii, radius, ratios, ratio, efficiency, message) &
    result(status) bind(c, name="warmrain_set_efficiency")
    type(c_ptr), value, intent(in) :: handle, radius, ratio, efficiency, message
    integer(c_int), value, intent(in) :: radii, ratios
    integer(c_int) :: status
    type(warmrain_kernel_t), pointer :: kernel
    type(outcome_t) :: outcome

    call check_pair_axes(handle, radii, radius, ratios, ratio, outcome)
    call require_array("efficiency", efficiency, outcome)
    if (outcome%status <= 0) then
      call c_f_pointer(handle, kernel)
      call warmrain_set_efficiency(kernel, doubles(radius, radii), doubles(ratio, ratios), &
                                   double_table(efficiency, radii, ratios), outcome%status, &
                                   outcome%message)
    end if
    call report(outcome, message, status)
  end function c_set_efficiency

  function c_set_enhancement(handle, radii, radius, ratios, ratio, dissipations, dissipation, &
                             enhancement, message) result(status) &
    bind(c, name="warmrain_set_enhancement")
    type(c_ptr), value, intent(in) :: handle, radius, ratio, dissipation, enhancement, message
    integer(c_int), value, intent(in) :: radii, ratios, dissipations
    integer(c_int) :: status
    type(warmrain_kernel_t), pointer :: kernel
    real(c_double), pointer :: factor(:, :, :)
    type(outcome_t) :: outcome

    call check_pair_axes(handle, radii, radius, ratios, ratio, outcome)
    call require_count("dissipations", dissipations, outcome)
    call require_array("dissipation", dissipation, outcome)
    call require_array("enhancement", enhancement, outcome)
    if (outcome%status <= 0) then
      call c_f_pointer(handle, kernel)
      call c_f_pointer(enhancement, factor, [radii, ratios, dissipations])
      call warmrain_set_enhancement(kernel, doubles(radius, radii), doubles(ratio, ratios), &
                                    doubles(dissipation, dissipations), factor, outcome%status, &
                                    outcome%message)
    end if
    call report(outcome, message, status)
  end function c_set_enhancement

  subroutine check_pair_axes(handle, radii, radius, ratios, ratio, outcome)
    type(c_ptr), intent(in) :: handle, radius, ratio
    integer(c_int), intent(in) :: radii, ratios
    type(outcome_t), intent(out) :: outcome

    outcome = success
    call require_handle("kernel", handle, outcome)
    call require_count("radii", radii, outcome)
    call require_count("ratios", ratios, outcome)
    call require_array("radius", radius, outcome)
    call require_array("ratio", ratio, outcome)
  end subroutine check_pair_axes

  function c_kernel_value(handle, n, x, y, values, message) result(status) &
    bind(c, name="warmrain_kernel_value")
    type(c_ptr), value, intent(in) :: handle, x, y, values, message
    integer(c_int), value, intent(in) :: n
    integer(c_int) :: status
    type(warmrain_kernel_t), pointer :: kernel
    real(c_double), pointer :: first(:), second(:), rate(:)
    type(outcome_t) :: outcome
    integer :: i

    outcome = success
    call require_handle("kernel", handle, outcome)
    call require_count("n", n, outcome)
    if (n > 0) then
      call require_array("x", x, outcome)
      call require_array("y", y, outcome)
      call require_array("values", values, outcome)
    end if
    if (n > 0 .and. outcome%status <= 0) then
      call c_f_pointer(handle, kernel)
      first => doubles(x, n)
      second => doubles(y, n)
      rate => doubles(values, n)
      do i = 1, n
        call require_range("x", first(i), 0.0_c_double, max_mass, outcome%status, outcome%message)
        call require_range("y", second(i), 0.0_c_double, max_mass, outcome%status, outcome%message)
        if (outcome%status > 0) exit
        rate(i) = warmrain_kernel_value(kernel, first(i), second(i))
      end do
    end if
    call report(outcome, message, status)
  end function c_kernel_value

  subroutine c_free_kernel(handle) bind(c, name="warmrain_free_kernel")
    type(c_ptr), value, intent(in) :: handle
    type(warmrain_kernel_t), pointer :: kernel

    if (.not. c_associated(handle)) return
    call c_f_pointer(handle, kernel)
    deallocate (kernel)
  end subroutine c_free_kernel
end module warmrain_c_kernels
