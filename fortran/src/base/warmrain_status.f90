!> Status codes and the pieces of their messages. Errors are positive, warnings negative.
module warmrain_status
  use warmrain_kinds, only: dp, i8
  implicit none
  private
  public :: succeed, fail, require_range, text, is_finite, in_range

  integer, parameter, public :: status_ok = 0
  integer, parameter, public :: status_bad_argument = 1
  integer, parameter, public :: status_bad_shape = 2
  integer, parameter, public :: status_not_initialised = 3
  integer, parameter, public :: status_not_finite = 4
  integer, parameter, public :: status_out_of_range = 5
  integer, parameter, public :: status_bad_kernel = 6
  integer, parameter, public :: status_bad_calibration = 7
  integer, parameter, public :: status_too_large = 8
  integer, parameter, public :: status_suspect_units = -1
  integer, parameter, public :: status_top_bin = -2
  integer, parameter, public :: status_other_kernel = -3
  integer, parameter, public :: status_upside_down = -4
  integer, parameter, public :: status_lost_accuracy = -5

  integer, parameter, public :: message_length = 256  !< holds any message in full

  !> A number as left-justified text. The length is fixed because gfortran keeps the length of a
  !> deferred-length result in static storage, which threads would share.
  interface text
    module procedure integer_text, real_text
  end interface text

contains

  pure subroutine succeed(status, message)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    status = status_ok
    message = ""
  end subroutine succeed

  pure subroutine fail(code, reason, status, message)
    integer, intent(in) :: code
    character(len=*), intent(in) :: reason
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    status = code
    message = reason
  end subroutine fail

  !> Fails unless low <= value <= high. An earlier failure is kept, so that checks can be chained.
  pure subroutine require_range(name, value, low, high, status, message)
    character(len=*), intent(in) :: name
    real(dp), intent(in) :: value, low, high
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message

    if (status > 0 .or. in_range(value, low, high)) return
    call fail(status_bad_argument, trim(name)//" is "//trim(text(value))//"; it must be from " &
              //trim(text(low))//" to "//trim(text(high)), status, message)
  end subroutine require_range

  !> Reads the bits, because comparing a NaN would trap in a host's debug build.
  elemental function is_finite(x) result(finite)
    real(dp), intent(in) :: x
    logical :: finite

    finite = iand(transfer(x, 1_i8), huge(1_i8)) <= transfer(huge(x), 1_i8)
  end function is_finite

  elemental function in_range(x, low, high) result(inside)
    real(dp), intent(in) :: x, low, high
    logical :: inside

    inside = is_finite(x)
    if (inside) inside = x >= low .and. x <= high
  end function in_range

  pure function integer_text(value) result(string)
    integer, intent(in) :: value
    character(len=24) :: string

    write (string, "(i0)") value
  end function integer_text

  !> Up to eight significant digits, without trailing zeros.
  pure function real_text(value) result(string)
    real(dp), intent(in) :: value
    character(len=24) :: string
    integer :: mark, last, power

    if (.not. is_finite(value)) then
      string = "NaN"
      if (shiftl(transfer(value, 1_i8), 12) == 0) string = "infinite"
    else if (abs(value) <= 0 .or. in_range(abs(value), 0.01_dp, 1.0e5_dp)) then
      write (string, "(f24.8)") value
      last = verify(string, "0", back=.true.)
      if (string(last:last) == ".") last = last - 1
      string = adjustl(string(:last))
    else
      write (string, "(es24.7e3)") value
      mark = index(string, "E")
      read (string(mark + 1:), *) power
      last = verify(string(:mark - 1), "0", back=.true.)
      if (string(last:last) == ".") last = last - 1
      string = trim(adjustl(string(:last)))//"e"//trim(integer_text(power))
    end if
  end function real_text
end module warmrain_status
