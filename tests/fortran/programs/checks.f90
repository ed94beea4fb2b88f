!> Assertions for the Fortran tests. A failure ends the program with a non-zero status.
module checks
  use warmrain, only: dp => warmrain_dp, warmrain_message_length
  implicit none
  private
  public :: check, check_close, check_status

  integer, public :: status  !< for the call under test to set
  character(len=warmrain_message_length), public :: message

contains

  subroutine check(condition, what)
    logical, intent(in) :: condition
    character(len=*), intent(in) :: what

    if (condition) return
    print "(2a)", "failed: ", what
    error stop 1
  end subroutine check

  subroutine check_close(actual, expected, tolerance, what)
    real(dp), intent(in) :: actual(:), expected(:), tolerance  !< relative
    character(len=*), intent(in) :: what
    integer :: i

    call check(size(actual) == size(expected), what//": size")
    do i = 1, size(actual)
      if (abs(actual(i) - expected(i)) <= tolerance*abs(expected(i))) cycle
      print *, "entry", i, "is", actual(i), "and not", expected(i)
      call check(.false., what)
    end do
  end subroutine check_close

  !> The last call gave this status, and a message that holds these words or is blank.
  subroutine check_status(expected, words)
    integer, intent(in) :: expected
    character(len=*), intent(in), optional :: words

    if (present(words)) then
      call check(status == expected .and. index(message, words) > 0, words//"; got "//message)
    else
      call check(status == expected .and. message == "", "no message; got "//message)
    end if
  end subroutine check_status
end module checks
