!> Python's view of the registers, so that Python need repeat no setting, range or default.
!>
!> Each routine returns text with one line for each item, and commas between an item's fields.
module warmrain_f2py_register
  implicit none
  public

contains

  !> For each scheme: its name, whether it takes a kernel, and whether it takes a calibration.
  subroutine schemes(lines)
    use warmrain_f2py_support, only: add_line, digit
    use warmrain_schemes, only: entry_t, scheme_entry, scheme_names
    character(len=4096), intent(out) :: lines
    type(entry_t) :: item
    integer :: i

    lines = ""
    do i = 1, size(scheme_names)
      item = scheme_entry(scheme_names(i))
      call add_line(trim(scheme_names(i))//","//digit(item%takes_kernel)//"," &
                    //digit(item%takes_calibration), lines)
    end do
  end subroutine schemes

  subroutine kernels(lines)
    use warmrain_f2py_support, only: add_line
    use warmrain_kernels, only: kernel_names
    character(len=4096), intent(out) :: lines
    integer :: i

    lines = ""
    do i = 1, size(kernel_names)
      call add_line(kernel_names(i), lines)
    end do
  end subroutine kernels

  !> The settings of a scheme or kernel: name, default, lowest, highest, units and form.
  subroutine rules(name, lines)
    use warmrain_f2py_support, only: add_rules
    use warmrain_kernels, only: kernel_names, kernel_rules
    use warmrain_schemes, only: entry_t, scheme_entry
    character(len=*), intent(in) :: name
    character(len=4096), intent(out) :: lines
    type(entry_t) :: item
    integer :: i

    lines = ""
    item = scheme_entry(name)
    call add_rules(item%rules, lines)
    do i = 1, size(kernel_names)
      if (kernel_names(i) == name) call add_rules(kernel_rules(i), lines)
    end do
  end subroutine rules

  !> The name of each of the host's terms.
  subroutine host_terms(lines)
    use warmrain_f2py_support, only: add_line
    use warmrain_host_terms, only: terms
    character(len=4096), intent(out) :: lines
    integer :: t

    lines = ""
    do t = 1, size(terms)
      call add_line(terms(t)%name, lines)
    end do
  end subroutine host_terms
end module warmrain_f2py_register
