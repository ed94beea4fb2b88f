!> Named numeric settings. A scheme, kernel or solver lists its rules, and so needs no binding.
module warmrain_settings
  use warmrain_kinds, only: dp
  use warmrain_status, only: fail, require_range, status_bad_argument, succeed
  implicit none
  private
  public :: resolve_settings, find_name

  integer, parameter, public :: name_length = 32

  type, public :: setting_t
    character(len=name_length) :: name
    real(dp) :: value  !< SI; a switch is 0 or 1
  end type setting_t

  type, public :: rule_t
    character(len=name_length) :: name
    real(dp) :: default, low, high
    logical :: whole = .false.  !< a count or a switch
  end type rule_t

contains

  !> The value for each rule: the caller's where given, else the default.
  pure subroutine resolve_settings(rules, settings, values, status, message)
    type(rule_t), intent(in) :: rules(:)
    type(setting_t), intent(in), optional :: settings(:)
    real(dp), allocatable, intent(out) :: values(:)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    character(len=name_length) :: names(size(rules))
    integer :: i, r

    call succeed(status, message)
    values = rules%default
    if (.not. present(settings)) return
    names = rules%name
    do i = 1, size(settings)
      call find_name("setting", settings(i)%name, names, r, status, message)
      if (status > 0) return
      values(r) = settings(i)%value
      call require_range(names(r), values(r), rules(r)%low, rules(r)%high, status, message)
      if (status > 0) return
      if (rules(r)%whole .and. abs(values(r) - anint(values(r))) > 0) then
        call fail(status_bad_argument, trim(names(r))//" must be a whole number", status, message)
        return
      end if
    end do
  end subroutine resolve_settings

  !> The position of a name in a list, or an error that gives the list.
  pure subroutine find_name(what, name, names, position, status, message)
    character(len=*), intent(in) :: what, name, names(:)
    integer, intent(out) :: position, status
    character(len=*), intent(out) :: message
    integer :: i

    call succeed(status, message)
    do position = 1, size(names)
      if (names(position) == name) return
    end do
    position = 0
    call fail(status_bad_argument, "unknown "//what//" '"//trim(name)//"'; choose from:", &
              status, message)
    do i = 1, size(names)
      message = trim(message)//" "//names(i)
    end do
  end subroutine find_name
end module warmrain_settings
