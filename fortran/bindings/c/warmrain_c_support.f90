!> Checks and conversions shared by the C binding. Each check keeps an earlier failure.
module warmrain_c_support
  use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_double, c_f_pointer, c_int, &
                                         c_null_char, c_null_ptr, c_ptr, c_size_t
  use warmrain, only: warmrain_bad_argument, warmrain_bad_shape, warmrain_message_length, &
                      warmrain_not_initialised, warmrain_ok, warmrain_setting_t
  use warmrain_status, only: fail, text
  implicit none
  private
  public :: require_handle, require_count, require_array, read_string, read_settings
  public :: clear_handle, set_handle, report, doubles, double_table

  type, public :: outcome_t
    integer :: status
    character(len=warmrain_message_length) :: message
  end type outcome_t

  type(outcome_t), parameter, public :: success = outcome_t(warmrain_ok, "")

  type, bind(c) :: c_setting_t
    type(c_ptr) :: name
    real(c_double) :: value
  end type c_setting_t

  interface
    function strlen(string) result(length) bind(c, name="strlen")
      import :: c_ptr, c_size_t
      implicit none
      type(c_ptr), value, intent(in) :: string
      integer(c_size_t) :: length
    end function strlen
  end interface

contains

  subroutine require_handle(name, handle, outcome)
    character(len=*), intent(in) :: name
    type(c_ptr), intent(in) :: handle
    type(outcome_t), intent(inout) :: outcome

    if (outcome%status > 0 .or. c_associated(handle)) return
    call fail(warmrain_not_initialised, name//" is NULL", outcome%status, outcome%message)
  end subroutine require_handle

  subroutine require_count(name, count, outcome)
    character(len=*), intent(in) :: name
    integer(c_int), intent(in) :: count
    type(outcome_t), intent(inout) :: outcome

    if (outcome%status > 0 .or. count >= 0) return
    call fail(warmrain_bad_shape, name//" is "//trim(text(count))//"; it must not be negative", &
              outcome%status, outcome%message)
  end subroutine require_count

  subroutine require_array(name, address, outcome)
    character(len=*), intent(in) :: name
    type(c_ptr), intent(in) :: address
    type(outcome_t), intent(inout) :: outcome

    if (outcome%status > 0 .or. c_associated(address)) return
    call fail(warmrain_bad_argument, name//" is NULL", outcome%status, outcome%message)
  end subroutine require_array

  !> Copies a C string. It is not a function, because gfortran would keep the result's length in
  !> storage that threads share.
  subroutine read_string(name, address, string, outcome)
    character(len=*), intent(in) :: name
    type(c_ptr), intent(in) :: address
    character(len=:), allocatable, intent(out) :: string
    type(outcome_t), intent(inout) :: outcome
    character(kind=c_char), pointer :: letters(:)
    integer(c_size_t) :: length, i

    call require_array(name, address, outcome)
    length = 0
    if (outcome%status <= 0) length = strlen(address)
    allocate (character(len=length) :: string)
    if (length == 0) return
    call c_f_pointer(address, letters, [length])
    do i = 1, length
      string(i:i) = letters(i)
    end do
  end subroutine read_string

  subroutine read_settings(address, count, settings, outcome)
    type(c_ptr), intent(in) :: address
    integer(c_int), intent(in) :: count
    type(warmrain_setting_t), allocatable, intent(out) :: settings(:)
    type(outcome_t), intent(inout) :: outcome
    type(c_setting_t), pointer :: given(:)
    character(len=:), allocatable :: name
    integer :: i

    call require_count("setting_count", count, outcome)
    if (count > 0) call require_array("settings", address, outcome)
    if (outcome%status > 0 .or. count == 0) return
    call c_f_pointer(address, given, [count])
    allocate (settings(count))
    do i = 1, count
      call read_string("a setting's name", given(i)%name, name, outcome)
      settings(i)%name = name
      settings(i)%value = given(i)%value
    end do
  end subroutine read_settings

  !> Sets the caller's handle to NULL. Every init function starts with this, so that the handle is
  !> NULL after any error.
  subroutine clear_handle(name, handle_address, outcome)
    character(len=*), intent(in) :: name
    type(c_ptr), intent(in) :: handle_address
    type(outcome_t), intent(out) :: outcome

    outcome = success
    call require_array(name, handle_address, outcome)
    if (outcome%status <= 0) call set_handle(handle_address, c_null_ptr)
  end subroutine clear_handle

  subroutine set_handle(handle_address, object)
    type(c_ptr), intent(in) :: handle_address, object
    type(c_ptr), pointer :: handle

    call c_f_pointer(handle_address, handle)
    handle = object
  end subroutine set_handle

  !> Returns the status, and copies the message into the caller's buffer unless that is NULL.
  subroutine report(outcome, message, status)
    type(outcome_t), intent(in) :: outcome
    type(c_ptr), intent(in) :: message
    integer(c_int), intent(out) :: status
    character(kind=c_char), pointer :: letters(:)
    integer :: length, i

    status = outcome%status
    if (.not. c_associated(message)) return
    length = len_trim(outcome%message)
    call c_f_pointer(message, letters, [length + 1])
    do i = 1, length
      letters(i) = outcome%message(i:i)
    end do
    letters(length + 1) = c_null_char
  end subroutine report

  !> A view of a C array. For NULL it is disassociated, and so absent as an optional argument.
  function doubles(address, n) result(view)
    type(c_ptr), intent(in) :: address
    integer(c_int), intent(in) :: n
    real(c_double), pointer, contiguous :: view(:)

    nullify (view)
    if (c_associated(address)) call c_f_pointer(address, view, [n])
  end function doubles

  function double_table(address, fast, slow) result(view)
    type(c_ptr), intent(in) :: address
    integer(c_int), intent(in) :: fast, slow  !< of the C array [slow][fast]
    real(c_double), pointer, contiguous :: view(:, :)

    call c_f_pointer(address, view, [fast, slow])
  end function double_table
end module warmrain_c_support
