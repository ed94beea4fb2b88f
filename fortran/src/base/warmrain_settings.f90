!> Named numeric settings. A scheme, kernel or solver lists a rule for each of its settings. Every
!> language passes settings by name, so a new one needs no change to the bindings.
module warmrain_settings
  use warmrain_kinds, only: dp, sp
  use warmrain_status, only: fail, require_range, status_bad_argument, succeed
  implicit none
  private
  public :: resolve_settings, get_setting, is_on, is_given, find_name

  integer, parameter, public :: name_length = 32
  integer, parameter, public :: any_number = 1, whole = 2, switch = 3  !< the forms of a setting

  !> A setting as a caller gives it.
  type, public :: setting_t
    character(len=name_length) :: name
    real(dp) :: value  !< SI; a switch is 0 or 1
  end type setting_t

  !> A setting's name, default, allowed range, units and form.
  type, public :: rule_t
    character(len=name_length) :: name
    real(dp) :: default, low, high
    character(len=24) :: units = ""
    integer :: form = any_number
  end type rule_t

  !> The value for each rule: the caller's where given, else the default.
  type, public :: settings_t
    type(rule_t), allocatable :: rule(:)
    real(dp), allocatable :: value(:)
    logical, allocatable :: given(:)
  end type settings_t

  !> get_setting(settings, name, value), for the name of one of the rules.
  interface get_setting
    module procedure get_double, get_single, get_whole
  end interface get_setting

contains

  !> Checks the caller's settings against the rules, and fills in the defaults of the others.
  pure subroutine resolve_settings(rules, asked, settings, status, message)
    type(rule_t), intent(in) :: rules(:)
    type(setting_t), intent(in), optional :: asked(:)
    type(settings_t), intent(out) :: settings
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    character(len=name_length) :: names(size(rules))
    integer :: i, r

    call succeed(status, message)
    allocate (settings%rule, source=rules)
    allocate (settings%value(size(rules)))
    allocate (settings%given(size(rules)), source=.false.)
    settings%value(:) = rules%default
    if (.not. present(asked)) return
    names = rules%name
    do i = 1, size(asked)
      call find_name("setting", asked(i)%name, names, r, status, message)
      if (status > 0) return
      call require_range(names(r), asked(i)%value, rules(r)%low, rules(r)%high, status, message)
      if (status > 0) return
      if (rules(r)%form /= any_number .and. abs(asked(i)%value - anint(asked(i)%value)) > 0) then
        call fail(status_bad_argument, trim(names(r))//" must be a whole number", status, message)
        return
      end if
      settings%value(r) = asked(i)%value
      settings%given(r) = .true.
    end do
  end subroutine resolve_settings

  pure subroutine get_double(settings, name, value)
    type(settings_t), intent(in) :: settings
    character(len=*), intent(in) :: name
    real(dp), intent(out) :: value

    ! A misspelt name matches no rule and gives -huge, so that the mistake shows at once.
    value = maxval(settings%value, settings%rule%name == name)
  end subroutine get_double

  pure subroutine get_single(settings, name, value)
    type(settings_t), intent(in) :: settings
    character(len=*), intent(in) :: name
    real(sp), intent(out) :: value
    real(dp) :: exact

    call get_double(settings, name, exact)
    value = real(exact, sp)
  end subroutine get_single

  pure subroutine get_whole(settings, name, value)
    type(settings_t), intent(in) :: settings
    character(len=*), intent(in) :: name
    integer, intent(out) :: value
    real(dp) :: exact

    call get_double(settings, name, exact)
    value = nint(exact)
  end subroutine get_whole

  pure function is_on(settings, name) result(on)
    type(settings_t), intent(in) :: settings
    character(len=*), intent(in) :: name
    logical :: on

    on = any(settings%value > 0 .and. settings%rule%name == name)
  end function is_on

  pure function is_given(settings, name) result(given)
    type(settings_t), intent(in) :: settings
    character(len=*), intent(in) :: name
    logical :: given

    given = any(settings%given .and. settings%rule%name == name)
  end function is_given

  !> Finds the position of a name in a list, or fails with a message that lists the choices. If they
  !> do not all fit in the message, those that begin like the wrong name come first.
  pure subroutine find_name(what, name, names, position, status, message)
    character(len=*), intent(in) :: what, name, names(:)
    integer, intent(out) :: position, status
    character(len=*), intent(out) :: message
    character(len=*), parameter :: more = " ..."
    character(len=3) :: start
    logical :: alike(size(names))
    integer :: order(size(names)), i

    call succeed(status, message)
    do position = 1, size(names)
      if (names(position) == name) return
    end do
    position = 0
    call fail(status_bad_argument, "unknown "//what//" '"//name(:min(len_trim(name), name_length)) &
              //"'; choose from:", status, message)
    order = [(i, i=1, size(names))]
    if (len_trim(message) + sum(len_trim(names) + 1) > len(message)) then
      start = name
      alike = index(names, trim(start)) == 1
      order = [pack(order, alike), pack(order, .not. alike)]
    end if
    do i = 1, size(names)
      if (len_trim(message) + 1 + len_trim(names(order(i))) &
          + merge(0, len(more), i == size(names)) > len(message)) then
        message = trim(message)//more
        return
      end if
      message = trim(message)//" "//names(order(i))
    end do
  end subroutine find_name
end module warmrain_settings
